"""Symmetric, skew-symmetric and positive definite matrices."""
