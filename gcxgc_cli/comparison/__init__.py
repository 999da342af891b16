"""Two runs: normalization, difference images and the paired table."""
