"""The record interpreter: it reads and builds one record at a time, and defines the semantics."""
