"""Positive arrays and the simplex."""
