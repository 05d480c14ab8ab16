"""Bounds, constraints and an l1 term, by an augmented Lagrangian around the solver."""
