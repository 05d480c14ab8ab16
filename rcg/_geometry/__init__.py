"""The manifolds as the solver sees them: compiled operations on flat arrays of doubles."""
