"""Least squares: residuals, their Jacobians and losses, and the Gauss–Newton model."""
