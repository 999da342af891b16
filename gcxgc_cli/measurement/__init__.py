"""Blob statistics: each declared once, and computed on demand for all blobs at once."""
