"""Frames, subspaces and rotations."""
