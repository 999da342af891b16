"""Accuracy and speed, beside peers run on the same machine: `make bench`."""
