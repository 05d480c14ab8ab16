"""Read SciPy's constraints. Each is a block of rows lower ≤ c(x) ≤ upper, on flat points."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import LinearConstraint, NonlinearConstraint

from rcg._arrays import EPSILON, Array, read_array
from rcg._minimize.constraints.entries import broadcast
from rcg._minimize.constraints.limits import check_limits, real_array, refuse_keep_feasible
from rcg._minimize.costs.autodiff import require
from rcg._minimize.costs.one_argument import explaining
from rcg._minimize.models.coordinates import Pieces
from rcg._minimize.models.matrices import is_finite, read_matrix, with_columns_at
from rcg._minimize.squares.autodiff import LIBRARIES, Differentiated
from rcg._minimize.squares.differences import Differences
from rcg._minimize.squares.jacobians import Given
from rcg._minimize.squares.residuals import Jacobians, Residuals, transposed_times
from rcg._names import choose, suggestion
from rcg._points import Point
from rcg.manifolds._layout import ArrayLayout

KEYS = "type", "fun", "jac", "args"
UPPER_LIMITS = {"eq": 0.0, "ineq": np.inf}
SOURCES = LIBRARIES | dict.fromkeys(["2-point", "3-point", "cs"])  # all these are central here
MOST_SWEEPS = 20  # of autodiff for a matrix, where a gradient needs only one


class Block(ABC):
    name: str
    shape: tuple[int, ...]  # of its multipliers
    lower: Array
    upper: Array
    is_linear: bool
    is_differenced = False
    value_epsilon = gradient_epsilon = EPSILON

    @abstractmethod
    def values(self, x: Array) -> Array: ...

    @abstractmethod
    def jacobian(self, x: Array) -> Any: ...

    def pull(self, x: Array, y: Array) -> Array:
        """Jᵀy."""
        return transposed_times(self.jacobian(x), y)

    def read_limits(self, lower: Any, upper: Any) -> None:
        sides = []
        for side in (lower, upper):
            array = real_array(side, f"A limit of {self.name}")
            if (fitted := broadcast(array, self.shape)) is None:
                raise ValueError(
                    f"The limits of {self.name} have shape {array.shape}, but its value has "
                    f"{self.shape}."
                )
            sides.append(fitted.ravel())
        self.lower, self.upper = sides
        check_limits(self.lower, self.upper, self.name)


class Linear(Block):
    is_linear = True

    def __init__(self, constraint: LinearConstraint, name: str, pieces: Pieces) -> None:
        self.name, self.shape = name, (constraint.A.shape[0],)
        shape = self.shape[0], pieces.geometry.size
        matrix = read_matrix(constraint.A, shape, f"The matrix of {name}")[0]
        if not is_finite(matrix):
            raise ValueError(f"The matrix of {name} holds NaN or infinity.")
        order = pieces.public_order
        self.matrix = matrix if order is None else with_columns_at(matrix, order)
        self.transpose = self.matrix.T.tocsr() if sp.issparse(matrix) else self.matrix.T
        self.read_limits(constraint.lb, constraint.ub)

    def values(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.matrix @ x

    def jacobian(self, x: Array) -> Any:
        return self.matrix

    def pull(self, x: Array, y: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.transpose @ y


class Nonlinear(Block):
    """`library` is the cost's, which also serves a constraint that is written in it."""

    is_linear = False

    def __init__(
        self,
        constraint: NonlinearConstraint,
        args: tuple[Any, ...],
        name: str,
        pieces: Pieces,
        x: Array,
        library: str | None,
        has_time: Callable[[], bool],
    ) -> None:
        fun, jac = constraint.fun, constraint.jac
        if not callable(fun):
            raise TypeError(f"The fun of {name} must be callable, not {type(fun).__name__}.")
        self.name, self.pieces, self.layout = name, pieces, pieces.geometry.layout
        call = explaining(lambda point: fun(point, *args), name, fun, args, self.layout)
        self.known: tuple[Array, Any] | None = None
        self.jacobians: Jacobians
        sparsity = constraint.finite_diff_jac_sparsity
        if callable(jac):
            self.read_values(call, x)
            self.jacobians = Given(lambda point: self.as_rows(jac(point, *args)), self.residuals)
        elif not (jac is None or isinstance(jac, str)):
            raise TypeError(
                f"The jac of {name} must be callable, the name of a library or None, not "
                f"{type(jac).__name__}. For a constant matrix, use LinearConstraint."
            )
        elif named := choose(f"jac of {name}", jac or "2-point", SOURCES):
            self.differentiate(named(call), sparsity, x)
        elif jac in ("3-point", "cs") or not self.is_written_in(library, call, sparsity, x):
            self.read_values(call, x)
            self.jacobians = differences = Differences(self.residuals, sparsity, True, has_time)
            differences.heeds_bends = False  # a constraint's slope may vanish beside its bend
            self.is_differenced = True
        self.read_limits(constraint.lb, constraint.ub)

    def read_values(self, function: Callable[[Point], Any], x: Array) -> None:
        def noting_shape(point: Point) -> Array:
            value = read_array(function(point), f"The result of {self.name}")
            if value.dtype.kind == "b":
                raise TypeError(
                    f"{self.name} returns True or False. It must return a number that varies "
                    "smoothly: for a(x) <= b, return b - a(x) with the type 'ineq'."
                )
            self.shape = value.shape or (1,)
            return value

        self.residuals = Residuals(noting_shape, self.pieces, False, self.name)
        if not np.isfinite(self.values(x)).all():
            raise ValueError(f"{self.name} is not finite at x0. Start inside its domain.")

    def differentiate(self, library: Any, sparsity: Any, x: Array) -> None:
        self.read_values(library, x)
        self.jacobians = Differentiated(library, self.residuals, sparsity, MOST_SWEEPS)

    def is_written_in(self, library: str | None, call: Any, sparsity: Any, x: Array) -> bool:
        if library is None:
            return False
        require(library)
        try:
            self.differentiate(LIBRARIES[library](call), sparsity, x)
            self.pull(x, self.values(x))
        except Exception:  # each library has its own. A fault of the function is raised again next
            self.known = None
            return False
        return True

    def as_rows(self, value: Any) -> Any:
        """Turn gradients in the point's own form into rows."""
        layout, count = self.layout, self.residuals.count
        if isinstance(layout, ArrayLayout):
            if layout.is_complex and not sp.issparse(value) and not hasattr(value, "matvec"):
                array = read_array(value, f"The Jacobian of {self.name}")
                if 2 * array.size == count * layout.size:
                    return np.array(array, complex, order="C").reshape(count, -1).view(float)
        elif count == 1 and has_parts(value):
            row = layout.flatten(value, f"The gradient of {self.name}")
            order = self.pieces.public_order
            return row if order is None else row[order]
        return value

    def values(self, x: Array) -> Array:
        values = self.residuals.kept_at(x)
        self.value_epsilon = self.residuals.epsilon
        return values

    def jacobian(self, x: Array) -> Any:
        if self.known is None or not np.array_equal(x, self.known[0]):
            self.known = x, self.jacobians(self.pieces.at(x))
            self.gradient_epsilon = max(self.value_epsilon, self.jacobians.epsilon)
        return self.known[1]


def has_parts(gradient: Any) -> bool:
    """A list may also be one row, or a matrix of one row."""
    if isinstance(gradient, list):
        return len(gradient) > 1 and not all(map(np.isscalar, gradient))
    return isinstance(gradient, tuple)


def listed(constraints: Any) -> list[Any]:
    if constraints is None:
        return []
    if isinstance(constraints, Mapping | LinearConstraint | NonlinearConstraint):
        return [constraints]
    try:
        return [constraints] if isinstance(constraints, str) else list(constraints)
    except TypeError:
        return [constraints]


def read_block(
    constraint: Any,
    name: str,
    pieces: Pieces,
    x: Array,
    library: str | None,
    has_time: Callable[[], bool],
) -> Block:
    args: tuple[Any, ...] = ()
    if isinstance(constraint, Mapping):
        constraint, args = from_dictionary(constraint, name)
    if not isinstance(constraint, LinearConstraint | NonlinearConstraint):
        raise TypeError(
            f"{name} must be a dictionary with 'type' and 'fun', a NonlinearConstraint or a "
            f"LinearConstraint, not {type(constraint).__name__}."
        )
    refuse_keep_feasible(constraint, name)
    if isinstance(constraint, LinearConstraint):
        return Linear(constraint, name, pieces)
    return Nonlinear(constraint, args, name, pieces, x, library, has_time)


def from_dictionary(
    constraint: Mapping[str, Any], name: str
) -> tuple[NonlinearConstraint, tuple[Any, ...]]:
    for key in constraint:
        if key not in KEYS:
            raise ValueError(f"{name} has the unknown key {key!r}.{suggestion(str(key), KEYS)}")
    for key in KEYS[:2]:
        if key not in constraint:
            raise ValueError(f"{name} lacks the key {key!r}.")
    upper = choose(f"type of {name}", constraint["type"], UPPER_LIMITS)
    args = constraint.get("args", ())
    return (
        NonlinearConstraint(constraint["fun"], 0.0, upper, constraint.get("jac")),
        tuple(args) if isinstance(args, tuple | list) else (args,),
    )
