"""Hermitian eigenproblems, and optimisation on manifolds."""

from rcg import _build_check  # noqa: F401  (first, to explain an unbuilt checkout)

# isort: split
from rcg import _former_paths, differentiable, linalg, manifolds
from rcg._config import show_config
from rcg._eigen.eigensolver import EigenSolver
from rcg._eigen.entry import count_eigenvalues, eigenpairs, minimize_sphere
from rcg._minimize.checks.gradient import check_gradient
from rcg._minimize.checks.manifold import check_manifold
from rcg._minimize.checks.minimum import check_minimum
from rcg._minimize.entry import minimize
from rcg._minimize.least_squares import least_squares
from rcg._minimize.scipy_method import scipy_method
from rcg._plot import plot_convergence
from rcg._status import ConvergenceWarning, Status

__version__ = "0.3.0"

__all__ = [
    "ConvergenceWarning",
    "EigenSolver",
    "Status",
    "check_gradient",
    "check_manifold",
    "check_minimum",
    "count_eigenvalues",
    "differentiable",
    "eigenpairs",
    "least_squares",
    "linalg",
    "manifolds",
    "minimize",
    "minimize_sphere",
    "plot_convergence",
    "scipy_method",
    "show_config",
]

for _name in set(__all__) - {"differentiable", "linalg", "manifolds"}:
    globals()[_name].__module__ = __name__  # pickles must name the public path
_former_paths.restore(globals())
