"""Newton's model, from the caller's Hessian H: M = BᵀHB, plus the manifold's curvature."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from rcg._arrays import Array
from rcg._minimize.costs.hessians import Linearised, Multiply
from rcg._minimize.models.coordinates import Bases, Coordinates, Pieces
from rcg._minimize.models.matrices import (
    SteadyPattern,
    compressed_rows,
    is_finite,
    read_matrix,
    with_columns_at,
)
from rcg._minimize.models.model import SMALL_MODEL, Model, Scales, Spectrum, spectrum_of
from rcg._minimize.models.steps import Audit
from rcg._minimize.objective import Objective
from rcg._points import Point

ASYMMETRY = 1e-2  # of a product: more than differences would leave, and less than a triangle
LEAST_SHIFT = 1e3  # in roundings
FINE = 1e-6  # of the error of f: the minimiser is then known to about ten digits
COUPLING = 0.01  # of a row's scaled sum, below which its diagonal entry is no guide
AGREEMENT = 0.05


class HessianModel(Model):
    """`hessian` is an array or sparse, and `raw` the Euclidean gradient."""

    is_convex = False

    def __init__(
        self,
        coordinates: Coordinates,
        value: float,
        raw: Array,
        hessian: Any,
        precision: float,
        scales: Scales,
        steady: SteadyPattern,
        rng: np.random.Generator,
    ) -> None:
        self.rng = rng
        self.coordinates, self.value, self.raw = coordinates, value, raw
        self.gradient, self.precision = coordinates.of_gradient(raw), precision
        self.least_shift, self.is_assembled = LEAST_SHIFT * precision, coordinates.is_orthonormal
        self.is_small = self.is_assembled and coordinates.size <= SMALL_MODEL
        bends: Array | float = 0.0  # M may be small only because these cancel H
        if isinstance(coordinates, Bases):
            columns = [coordinates.turning(axis, raw) for axis in coordinates.axes()]
            turning = coordinates.blocks(columns)
            hessian = coordinates.transpose @ (coordinates.transpose @ hessian).T + turning
            bends = np.abs(turning.diagonal())
        hessian = (hessian + hessian.T) / 2
        if not sp.issparse(hessian):
            self.hessian, self.product_work = np.asarray(hessian), 0.3 * hessian.size
        elif self.is_small:
            self.hessian = hessian.toarray()
        else:
            self.hessian = steady.fitted(compressed_rows(hessian))
            self.pattern_version, self.product_work = steady.version, 1.5 * hessian.nnz
        sizes = coordinates.pieces.averaged(row_scales(self.hessian) + bends)
        self.weights = scales.weights(
            sizes, math.sqrt(coordinates.inner(self.gradient, self.gradient))
        )

    def times(self, c: Array) -> Array:
        if self.is_assembled:
            return self.hessian @ c
        return self.coordinates.of_gradient(self.hessian @ c) + self.coordinates.turning(
            c, self.raw
        )

    def matrix(self) -> Any:
        return (
            self.hessian
            if self.is_assembled or self.coordinates.pieces.geometry.has_plain_metric
            else None
        )

    @cached_property
    def spectrum(self) -> Spectrum:
        return spectrum_of(self.hessian, self.weights, self.least_shift)

    def fine_fall(self, error: float) -> float:
        return FINE * error


def row_scales(hessian: Any) -> Array:
    """The diagonal's sizes. Where one is near 0, the row's neighbours give its scale."""
    sizes, entries = np.abs(hessian.diagonal()), abs(hessian)
    roots = np.sqrt(np.where(sizes > 0, sizes, np.max(entries.sum(1), initial=0) or 1))
    return np.maximum(sizes, (COUPLING * (entries @ (1 / roots))) ** 2)


class Hessians:
    """The caller's ``hess(x)``, with rows and columns in the order of the caller's flat point."""

    def __init__(
        self, hess: Callable[[Point], Any], objective: Objective, rng: np.random.Generator
    ) -> None:
        self.hess, self.objective, self.rng = hess, objective, rng
        self.pieces = Pieces(objective.geometry, objective.flat_x)
        self.scales, self.steady, self.calls = Scales(), SteadyPattern(), 0
        self.last: tuple[Array, Any, float] | None = None

    def matrix(self, x: Array) -> tuple[Any, float]:
        if self.last is not None and np.array_equal(x, self.last[0]):
            return self.last[1:]
        self.calls += 1
        point = self.pieces.geometry.layout.unflatten(x)
        hessian, precision = read_matrix(self.hess(point), (len(x), len(x)), "The result of hess")
        if (order := self.pieces.public_order) is not None:
            hessian = with_columns_at(hessian, order).T
            hessian = with_columns_at(
                compressed_rows(hessian) if sp.issparse(hessian) else hessian, order
            )
        self.last = x, hessian, precision
        return hessian, precision

    def is_explicit(self) -> bool:
        return not isinstance(self.matrix(self.objective.flat_x)[0], LinearOperator)

    @property
    def products(self) -> Linearised:
        layout = self.pieces.geometry.layout

        def linearise(x: Point) -> Multiply:
            hessian = self.matrix(layout.flatten(x, "x"))[0]
            return lambda v: layout.unflatten(
                np.array(hessian @ layout.flatten(v, "v"), float).ravel()
            )

        return Linearised(linearise, True)

    def at(self, x: Array) -> Model:
        hessian, precision = self.matrix(x)
        if isinstance(hessian, LinearOperator):
            raise TypeError("hess returned a matrix at first, and must not change to an operator.")
        if not is_finite(hessian):  # a step along the gradient may leave the singular point
            hessian = 0 * sp.identity(len(x), format="csr")
        v = self.rng.standard_normal(len(x))
        with np.errstate(all="ignore"):
            if np.linalg.norm(hessian @ v - hessian.T @ v) > ASYMMETRY * np.linalg.norm(
                hessian @ v
            ):
                raise ValueError(
                    "The result of hess is not symmetric. It must hold both triangles."
                )
            raw, value = self.objective.raw_gradient, self.objective.value
            return HessianModel(
                self.pieces.at(x),
                value,
                raw,
                hessian,
                precision,
                self.scales,
                self.steady,
                self.rng,
            )

    def note_step(self, is_good: bool) -> None:
        pass

    def audit(self, model: Model) -> Audit:
        """An approximate Hessian still gives good steps, but proves nothing."""
        coordinates = model.coordinates
        c = coordinates.confined(self.rng.standard_normal(coordinates.size)) / np.sqrt(
            model.weights
        )
        c *= model.within_reach(c, self.objective.derivative.gradient_epsilon ** (1 / 3))
        change = self.objective.change_along(1, coordinates.to_tangent(c))
        claimed = model.times(c)
        error = (coordinates.of_tangent(change) - claimed) / model.weights
        return Audit(model.length(error) <= AGREEMENT * model.length(claimed / model.weights))

    def refine(self, audit: Audit) -> bool:
        return False


def read_hess(
    hess: Any, hessp: Any, args: Any, objective: Objective, rng: np.random.Generator
) -> Hessians | None:
    if hess is None:
        return None
    if not callable(hess):
        raise TypeError(
            f"hess must be callable or None, not {type(hess).__name__}. For a constant matrix H, "
            "pass hess=lambda x: H."
        )
    if hessp is not None:
        raise ValueError("Give hess or hessp, not both.")
    if objective.is_riemannian:
        raise ValueError("hess needs the Euclidean gradient, so leave out riemannian_jac.")
    args = args if isinstance(args, tuple) else (args,)
    return Hessians(lambda x: hess(x, *args), objective, rng)
