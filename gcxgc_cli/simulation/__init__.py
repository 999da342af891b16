"""Simulated runs with known truth."""
