"""Searches for wrong answers among many random problems."""
