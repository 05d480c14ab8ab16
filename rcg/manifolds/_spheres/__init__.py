"""Spheres, and arrays of unit columns or entries."""
