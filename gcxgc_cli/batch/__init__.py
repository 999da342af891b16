"""One function mapped over many inputs: here, in worker processes, or on a cluster."""
