"""Point patterns, transforms and templates. All of it works on blob positions."""
