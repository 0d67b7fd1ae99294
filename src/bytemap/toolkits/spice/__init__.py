"""What users run on SPICE kernels."""
