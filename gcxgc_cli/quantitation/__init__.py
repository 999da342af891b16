"""From volumes to amounts: calibration curves, and the composition of a fuel."""
