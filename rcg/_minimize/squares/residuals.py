"""The caller's residuals and Jacobian, as a cost and its gradient. Points are flat."""

import math
from collections import deque
from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from rcg._arrays import EPSILON, Array, precision_of, read_array
from rcg._minimize.costs.cost import Gives
from rcg._minimize.costs.flat import FlatFunction
from rcg._minimize.models.coordinates import Coordinates, Pieces
from rcg._minimize.objective import ROUNDINGS
from rcg._minimize.squares.losses import Loss
from rcg._minimize.vectors import norm
from rcg._points import Point

KEPT = 3  # the iterate, and the two trials that a line search may return to
RESIDUAL_ROUNDINGS = 4  # of the terms of a residual, by which it may err


class Residuals:
    """With `gives_jacobian`, the function returns the pair of both."""

    def __init__(
        self,
        function: Callable[[Point], Any],
        pieces: Pieces,
        gives_jacobian: bool,
        name: str = "fun",
    ) -> None:
        self.name = name
        self.function, self.pieces, self.gives_jacobian = function, pieces, gives_jacobian
        self.calls, self.count, self.epsilon = 0, -1, EPSILON
        self.recent: deque[tuple[Array, Array]] = deque(maxlen=KEPT)
        self.kept = np.empty(0), np.empty(0)  # however many calls follow
        self.last_jacobian: tuple[Array, Any] | None = None

    def __call__(self, x: Array) -> Array:
        self.calls += 1
        value = self.function(self.pieces.geometry.layout.unflatten(x))
        if self.gives_jacobian:
            if not isinstance(value, tuple | list) or len(value) != 2:
                raise TypeError("With jac=True, fun must return a pair (residuals, Jacobian).")
            value, self.last_jacobian = value[0], (x, value[1])
        array = read_array(value, f"The result of {self.name}")
        if array.dtype.kind == "c":
            raise TypeError(
                f"The values of {self.name} must be real. Return the real and imaginary parts of "
                "complex ones, as np.concatenate([r.real, r.imag])."
            )
        if array.size == 0:
            raise ValueError(f"{self.name} must return at least one value.")
        if self.count not in (-1, array.size):
            raise ValueError(f"{self.name} returned {array.size} values, but {self.count} before.")
        self.count, self.epsilon = array.size, max(self.epsilon, precision_of(array.dtype))
        return np.array(array, float, order="C").ravel()

    def kept_at(self, x: Array) -> Array:
        for point, r in (self.kept, *reversed(self.recent)):
            if np.array_equal(x, point):
                return r
        self.recent.append((x, self(x)))
        return self.recent[-1][1]


class Jacobians(Protocol):
    @property
    def epsilon(self) -> float:
        """The precision of the latest."""

    def __call__(self, coordinates: Coordinates) -> Any: ...


class Linearisation:
    """The residuals r and their Jacobian J at one point."""

    def __init__(self, coordinates: Coordinates, r: Array, jacobian: Any, loss: Loss) -> None:
        self.coordinates, self.r, self.jacobian = coordinates, r, jacobian
        self.derivatives = loss.derivatives(r)
        self.slopes = r if self.derivatives is None else self.derivatives[0] * r  # ∂f/∂r

    @cached_property
    def gradient(self) -> Array:
        return transposed_times(self.jacobian, self.slopes)

    @cached_property
    def terms(self) -> Array:
        """About |J||x| + |r|: rounding x changes each residual by epsilon times this."""
        x = self.coordinates.x
        with np.errstate(all="ignore"):
            if isinstance(self.jacobian, np.ndarray):
                return np.abs(self.jacobian) @ np.abs(x) + np.abs(self.r)
            # so the terms add up as independent errors do
            scattered = x * self.coordinates.pieces.scatter
            return np.abs(self.jacobian @ scattered) + np.abs(self.r)

    def hidden_size(self, epsilon: float) -> float:
        """The size of a number whose rounding is like what that of the residuals does to f."""
        terms = (
            self.terms
            if self.derivatives is None
            else self.terms * np.sqrt(abs(self.derivatives[0]))
        )
        second_order = RESIDUAL_ROUNDINGS**2 / (2 * ROUNDINGS) * epsilon * norm(terms) ** 2
        size = norm(self.slopes * self.terms) + second_order
        return size if math.isfinite(size) else 0.0


def transposed_times(jacobian: Any, w: Array) -> Array:
    try:
        with np.errstate(all="ignore"):
            return np.ascontiguousarray(jacobian.T @ w, float).ravel()
    except NotImplementedError as error:
        raise TypeError(
            "A Jacobian that is an operator needs rmatvec as well as matvec."
        ) from error


class SumOfSquares:
    def __init__(self, residuals: Residuals, jacobians: Jacobians, loss: Loss) -> None:
        self.residuals, self.jacobians, self.loss = residuals, jacobians, loss
        self.pieces, self.jacobian_calls = residuals.pieces, 0
        self.recent: deque[Linearisation] = deque(maxlen=KEPT - 1)

    def functions(self, is_differenced: bool) -> tuple[FlatFunction, FlatFunction]:
        size = self.pieces.geometry.size
        cost = FlatFunction(self.value, size, Gives.VALUE, False)
        return cost, FlatFunction(self.gradient, size, Gives.GRADIENT, is_differenced)

    def value(self, x: Array) -> tuple[float, float, float]:
        r = self.residuals.kept_at(x)
        with np.errstate(all="ignore"):
            return self.loss.value(r), self.residuals.epsilon, 0.0

    def gradient(self, x: Array) -> tuple[Array, float, float]:
        linearisation, epsilon = self.at(x), self.residuals.epsilon
        precision = max(epsilon, self.jacobians.epsilon)
        return linearisation.gradient, precision, linearisation.hidden_size(epsilon)

    def jacobian(self, coordinates: Coordinates) -> Any:
        self.jacobian_calls += 1
        return self.jacobians(coordinates)

    def known_at(self, x: Array) -> Linearisation | None:
        known = (each for each in reversed(self.recent) if np.array_equal(x, each.coordinates.x))
        return next(known, None)

    def at(self, x: Array) -> Linearisation:
        if known := self.known_at(x):
            return known
        r, coordinates = self.residuals.kept_at(x), self.pieces.at(x)
        self.recent.append(Linearisation(coordinates, r, self.jacobian(coordinates), self.loss))
        return self.recent[-1]
