"""Riemannian conjugate gradients for eigenproblems and optimisation on manifolds."""

from rcg import _build_check  # noqa: F401  (first, to explain an unbuilt checkout)
from rcg._eigen.entry import eigenpairs, minimize_sphere
from rcg._status import ConvergenceWarning, Status

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "Status",
    "eigenpairs",
    "minimize_sphere",
]
