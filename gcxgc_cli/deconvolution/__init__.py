"""Sharing overlapped signal among compounds. Arrays in, arrays out."""
