"""Opening, recognising and checking a file of any format."""
