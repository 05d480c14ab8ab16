"""The interface of a quadratic model f + ⟨g, c⟩ + ½⟨c, Mc⟩, in the coordinates at one point."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._minimize.models.coordinates import Coordinates

SMALL_MODEL = 100  # coordinates, up to which a whole decomposition costs little
BLUR = 1e-9


class Spectrum(NamedTuple):
    """D⁻¹MD⁻¹ = V·diag(values)·Vᵀ, where a value that is lost in rounding needs a least shift."""

    values: Array
    vectors: Array
    least_shifts: Array


def spectrum_of(matrix: Array, weights: Array, least_shift: float) -> Spectrum:
    roots = np.sqrt(weights)
    values, vectors = np.linalg.eigh(matrix / roots / roots[:, None])
    return Spectrum(values, vectors, (values <= least_shift / 100) * least_shift)


class Trial(Protocol):
    """A step at which f has been evaluated."""

    c: Array
    fall: float

    @property
    def lacks_curvature(self) -> bool:
        """Is the model's error along the step one of second order?"""

    def keep(self) -> None:
        """The line search will ask for this value."""

    def mend(self, solve: Callable[[Array], Array], shift: float) -> tuple[Array, float]:
        """Return a step that allows for what this one showed, and the fall that it promises."""


class Model(ABC):
    """Steps are measured by ‖Dc‖, and damped by adding a shift times D² to M."""

    coordinates: Coordinates
    rng: np.random.Generator
    precision: float  # of the derivatives
    value: float
    gradient: Array
    weights: Array  # D²
    is_idle: Array  # for a convex model, the coordinates in which M is zero
    is_convex: bool  # M cannot be indefinite
    is_small = False  # `spectrum` is the way to solve
    is_assembled = False  # `matrix` is M itself, and not only like it
    least_shift: float  # which keeps the errors of g from moving x far along flat directions
    product_work = 0.0  # of `times`, in nanoseconds
    assembly_work = 0.0  # of `matrix`
    pattern_version = 0
    is_at_lower_bound = False  # no point at all can be lower
    lacks_curvature = False  # that the steps can supply

    @abstractmethod
    def times(self, c: Array) -> Array: ...

    @abstractmethod
    def matrix(self) -> Any:
        """M or a likeness, as an array or sorted rows, or None if there is none to factorise."""

    @property
    def spectrum(self) -> Spectrum:
        """Of a small model."""
        raise NotImplementedError

    @abstractmethod
    def fine_fall(self, error: float) -> float:
        """A fall that is lost in the error of f earns one more step, unless it is this small."""

    def blur(self) -> float:
        """The share of D² up to which a curvature of either sign may be error."""
        return max(BLUR, self.least_shift)

    def gradient_noise(self) -> Array:
        """One draw of the error in g."""
        return (
            self.precision
            * math.sqrt(2 * abs(self.value) / len(self.gradient))
            * self.scaled_draw()
        )

    def scaled_draw(self) -> Array:
        """A normal vector whose covariance is D²."""
        return np.sqrt(self.weights) * self.coordinates.confined(
            self.rng.standard_normal(self.coordinates.size)
        )

    @property
    def is_inexact(self) -> bool:
        return self.precision > EPSILON

    def trial(self, c: Array) -> Trial | None:
        """None if a value would teach the model nothing."""
        return None

    def hessian_times(self, c: Array) -> Array:
        return self.times(c)

    def draw(self, shift: float) -> Array:
        """For a convex model, a normal vector whose covariance is M + shift·D²."""
        raise NotImplementedError

    def length(self, c: Array) -> float:
        return math.sqrt(abs(self.coordinates.inner(c, self.weights * c)))

    @cached_property
    def extents(self) -> Array:
        return self.coordinates.extents()

    @cached_property
    def magnitude(self) -> float:
        """‖Dx‖, or at least the length of a step that would change f by its own size."""
        return math.sqrt(float(np.sum(self.weights * self.extents**2)) + 2 * abs(self.value))

    @cached_property
    def reaches(self) -> Array:
        """For each coordinate, a distance over which the cost may change its shape.

        A large entry may be a small one far from the origin, and a tiny one may be a rounded 0.
        """
        own = np.minimum(self.extents, np.sqrt(self.extents))
        return np.maximum(own, np.minimum(1, self.magnitude / np.sqrt(self.weights))) + 1e-300

    def within_reach(self, c: Array, share: float) -> float:
        """The multiple of c that moves no coordinate by more than this share of its reach."""
        return share / (float(np.max(np.abs(c) / self.reaches)) or 1)


class Scales:
    """D², from the diagonal of M. It remembers larger values, as Moré (1978) advises.

    A coordinate whose influence fades then takes no wild steps. The memory is limited, or one that
    was steep at the start would look flat for good.
    """

    MEMORY = 1e6
    ALIKE = 1e4  # so far, a difference is taken for chance and not for one of units

    def __init__(self) -> None:
        self.last: Array | None = None

    def weights(self, diagonal: Array, fallback: float) -> Array:
        """`fallback` is for coordinates that have never had any influence."""
        diagonal = np.fmin(diagonal, 1e290)
        if self.last is not None:
            kept = np.clip(self.last, diagonal, self.MEMORY * diagonal)
            diagonal = np.where(diagonal > 1e-290, kept, self.last)
        self.last = diagonal
        if (is_known := diagonal > 1e-290).any():
            typical = np.exp(np.mean(np.log(diagonal[is_known])))
            diagonal = np.clip(typical, diagonal / self.ALIKE, diagonal * self.ALIKE)
        return np.where(diagonal > 1e-290, diagonal, fallback if 1e-290 < fallback < 1e290 else 1)
