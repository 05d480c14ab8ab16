"""Costs and gradients: Python functions, compiled ones, finite differences and autodiff."""
