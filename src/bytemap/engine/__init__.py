"""From a schema's model to parsing, building and columns."""
