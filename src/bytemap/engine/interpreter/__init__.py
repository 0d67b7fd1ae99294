"""The construct back end: a tree of nodes that parses and builds any record, one at a time."""
