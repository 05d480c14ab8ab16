"""Quadratic models of a cost in tangent coordinates, and their damped steps."""
