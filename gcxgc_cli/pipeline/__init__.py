"""The stages in order, for one input."""
