"""SciPy's iterative solvers, whose `rtol` was called `tol` before version 1.12."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from rcg._arrays import Array

Solver = Callable[..., tuple[Array, int]]


def solve_iteratively(
    solver: Solver, matrix: Any, right_side: Array, tolerance: float, **options: Any
) -> tuple[Array, int]:
    """To a relative tolerance alone. Return the solution, and 0 if it converged."""
    names = parameters_of(solver)
    options["rtol" if "rtol" in names else "tol"] = tolerance
    if "atol" in names:
        options["atol"] = 0.0
    return solver(matrix, right_side, **options)


@cache
def parameters_of(solver: Solver) -> frozenset[str]:
    return frozenset(inspect.signature(solver).parameters)
