"""McIDAS AREA satellite images."""
