"""Normalization, difference images, paired tables, peak topography maps, and the many-run table."""
