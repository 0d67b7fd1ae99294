"""The column path: many records at once through NumPy, a block of rows at a time."""
