"""Minima on the edge of a manifold, which a run reaches through a lift."""
