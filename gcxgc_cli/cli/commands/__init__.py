"""A module a command: parse, call, present."""
