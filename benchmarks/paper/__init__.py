"""Reproduce the paper's Tables 2 to 5."""
