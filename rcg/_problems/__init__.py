"""The problems that the loop can drive. They own every vector."""
