"""Two models of hyperbolic space."""
