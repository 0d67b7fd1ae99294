"""A whole file as JSON, read and written in bounded memory."""
