"""Simulated records of one earthquake, and of a small array."""
