"""Each task whole, from typed settings to a typed result. Commands and the API both call these."""
