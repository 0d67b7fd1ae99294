"""What users run: each format's commands, summary, plot and special conversions."""
