"""Descriptions in other languages to a schema. The engine does all the reading."""
