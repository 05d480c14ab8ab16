"""Riemannian conjugate gradients for eigenproblems and optimisation on manifolds."""

from rcg import _build_check  # noqa: F401  (first, to explain an unbuilt checkout)

# isort: split
from rcg import manifolds
from rcg._checks.gradient import check_gradient
from rcg._checks.manifold import check_manifold
from rcg._eigen.entry import eigenpairs, minimize_sphere
from rcg._minimize import minimize
from rcg._plot import plot_convergence
from rcg._scipy_method import scipy_method
from rcg._status import ConvergenceWarning, Status

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "Status",
    "check_gradient",
    "check_manifold",
    "eigenpairs",
    "manifolds",
    "minimize",
    "minimize_sphere",
    "plot_convergence",
    "scipy_method",
]
