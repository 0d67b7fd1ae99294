"""What users run on DASTCOM databases."""
