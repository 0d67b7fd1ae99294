"""What users run on McIDAS areas."""
