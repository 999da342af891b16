"""Background, noise and segmentation. Arrays in, arrays out."""
