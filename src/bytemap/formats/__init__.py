"""What a schema cannot say about a format. There is a subpackage for each."""
