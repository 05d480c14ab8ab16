"""Checks that tell users what is wrong with their gradient or their manifold."""
