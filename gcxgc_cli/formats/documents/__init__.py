"""Our own versioned files: the run, the template and the summary."""
