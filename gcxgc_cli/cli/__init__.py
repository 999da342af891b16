"""A thin module a command: parse, call, present. The only place that knows click and rich."""
