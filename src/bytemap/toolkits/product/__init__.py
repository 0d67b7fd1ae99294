"""Products with a PDS3, PDS4 or CDS label: their summary, plot and dataset."""
