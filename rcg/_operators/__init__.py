"""Matrices and preconditioners behind one compiled interface."""
