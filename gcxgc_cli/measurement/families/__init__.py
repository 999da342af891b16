"""A module for each family of statistics, each with a list STATISTICS."""
