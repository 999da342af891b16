"""Spectra of blobs, and searching libraries for them."""
