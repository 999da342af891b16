"""One module a file format, in or out. The only place that opens data files."""
