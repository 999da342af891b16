"""From a signal in time to an image: the clock, the period and the fold."""
