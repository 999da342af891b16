"""Folding, background and noise, and segmentation. Arrays in, arrays out."""
