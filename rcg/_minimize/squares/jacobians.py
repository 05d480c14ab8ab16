"""Turn the caller's `fun` and `jac` into residuals and a source of their Jacobians."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rcg._arrays import EPSILON
from rcg._minimize.costs.one_argument import explaining
from rcg._minimize.models.coordinates import Coordinates, Pieces
from rcg._minimize.models.matrices import read_matrix, with_columns_at
from rcg._minimize.squares.autodiff import LIBRARIES, Differentiated
from rcg._minimize.squares.differences import Differences
from rcg._minimize.squares.residuals import Jacobians, Residuals
from rcg._names import choose
from rcg._points import Point

SCHEMES = {"2-point": False, "3-point": True}  # SciPy's names, and whether each is central


class Given:
    """Without a function, the residuals bring their Jacobian."""

    def __init__(self, function: Callable[[Point], Any] | None, residuals: Residuals) -> None:
        self.function, self.residuals, self.epsilon = function, residuals, EPSILON

    def __call__(self, coordinates: Coordinates) -> Any:
        residuals, pieces, x = self.residuals, coordinates.pieces, coordinates.x
        if self.function is not None:
            value = self.function(pieces.geometry.layout.unflatten(x))
        else:
            if residuals.last_jacobian is None or not np.array_equal(x, residuals.last_jacobian[0]):
                residuals(x)
            value = residuals.last_jacobian[1]  # type: ignore[index]
        name = f"The Jacobian of {residuals.name}"
        matrix, self.epsilon = read_matrix(value, (residuals.count, len(x)), name)
        return (
            matrix if pieces.public_order is None else with_columns_at(matrix, pieces.public_order)
        )


def choose_jacobians(
    fun: Any, jac: Any, sparsity: Any, args: Any, pieces: Pieces, has_time: Callable[[], bool]
) -> tuple[Residuals, Jacobians]:
    if not callable(fun):
        raise TypeError(f"fun must be a Python callable, not {type(fun).__name__}.")
    args = args if isinstance(args, tuple) else (args,)

    layout = pieces.geometry.layout
    function = explaining(lambda x: fun(x, *args), "fun", fun, args, layout)

    is_flag = isinstance(jac, bool | np.bool_)
    if jac is None or (is_flag and not jac):
        jac = "2-point"
    if isinstance(jac, str):
        choice = choose("jac", jac, {**LIBRARIES, **SCHEMES})
        if isinstance(choice, bool):
            residuals = Residuals(function, pieces, False)
            return residuals, Differences(residuals, sparsity, choice, has_time)
        library = choice(function)
        residuals = Residuals(library, pieces, False)
        return residuals, Differentiated(library, residuals, sparsity)
    if not (is_flag or callable(jac)):
        raise TypeError(
            f"jac must be callable, True, the name of a library or None, not {type(jac).__name__}. "
            "For a constant matrix J, pass jac=lambda x: J."
        )
    residuals = Residuals(function, pieces, is_flag)
    given = None if is_flag else explaining(lambda x: jac(x, *args), "jac", jac, args, layout)
    return residuals, Given(given, residuals)
