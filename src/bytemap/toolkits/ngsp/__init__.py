"""What users run on NGSP decks."""
