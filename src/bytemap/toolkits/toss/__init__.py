"""What users run on TOSS catalogues."""
