"""The workbench: a local web page that shows which bytes each field of a schema claims."""
