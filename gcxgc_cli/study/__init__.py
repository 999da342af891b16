"""The table across runs: consensus compounds, filled gaps, and classes of samples."""
