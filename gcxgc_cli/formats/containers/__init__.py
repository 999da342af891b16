"""How bytes become variables, cells and keys, whatever these mean."""
