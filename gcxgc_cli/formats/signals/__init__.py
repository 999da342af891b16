"""Files that hold a detector's signal."""
