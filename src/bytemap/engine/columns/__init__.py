"""The NumPy back end: runs of fixed-size records as columns, a block of rows at a time."""
