"""A quadratic model of the augmented Lagrangian: the cost's own, plus JᵀρJ over the held rows."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from rcg._arrays import EPSILON, Array
from rcg._minimize.constraints.sides import Sides
from rcg._minimize.models.coordinates import Bases, Coordinates, Pieces
from rcg._minimize.models.hessian import FINE, LEAST_SHIFT
from rcg._minimize.models.matrices import (
    SteadyPattern,
    column_squares,
    compressed_rows,
    with_scaled_rows,
)
from rcg._minimize.models.model import SMALL_MODEL, Model, Spectrum, spectrum_of
from rcg._minimize.models.steps import Audit, Modeller
from rcg._minimize.objective import Objective
from rcg._minimize.squares.normal import NormalMatrices

MOST_SOFTENING = 4  # of σ in one step


class UniformModel(Model):
    """M = σI, for a cost that brings no model."""

    is_convex = is_assembled = True
    precision, least_shift = EPSILON, LEAST_SHIFT * EPSILON

    def __init__(self, coordinates: Coordinates, curvature: float) -> None:
        self.coordinates, self.weights = coordinates, np.full(coordinates.size, curvature)
        self.product_work = coordinates.size

    def times(self, c: Array) -> Array:
        return self.weights * c

    def matrix(self) -> Any:
        return sp.diags(self.weights, format="csr")

    def fine_fall(self, error: float) -> float:
        return FINE * error


class PenalisedModel(Model):
    """M = M₀ + TᵀT, where T = √ρ·J·B has zeros in the rows that are not held."""

    def __init__(self, base: Model, x: Array, rows: Any, source: "Penalised") -> None:
        self.base, self.source, self.rng = base, source, source.rng
        is_there = np.array_equal(x, base.coordinates.x)
        coordinates = base.coordinates if is_there else base.coordinates.pieces.at(x)
        self.coordinates = coordinates
        self.value = source.objective.value
        self.gradient = coordinates.of_gradient(source.objective.raw_gradient)
        self.is_convex, self.least_shift = base.is_convex, base.least_shift
        self.precision = base.precision
        self.tangent = source.normals.tangent(rows, coordinates)
        self.transpose = self.tangent.T
        is_whole = coordinates.is_orthonormal and source.normals.is_whole
        self.is_assembled = base.is_assembled and is_whole
        self.is_small = self.is_assembled and coordinates.size <= SMALL_MODEL
        self.weights = base.weights + coordinates.pieces.averaged(column_squares(self.tangent))
        self.product_work = base.product_work + 2.5 * self.tangent.nnz
        self.assembly_work = base.assembly_work + source.normals.products

    def times(self, c: Array) -> Array:
        product = self.transpose @ (self.tangent @ c)
        if not isinstance(self.coordinates, Bases):
            product = self.coordinates.of_gradient(product)
        return self.base.times(c) + product

    def matrix(self) -> Any:
        normals, geometry = self.source.normals, self.coordinates.pieces.geometry
        if not (self.coordinates.is_orthonormal or geometry.has_plain_metric):
            return None
        if (own := self.base.matrix()) is None or not normals.is_affordable:
            self.is_assembled = False
            return None
        penalty = normals.normal(self.tangent)
        if not sp.issparse(own):
            return own + penalty.toarray()
        total = self.source.steady.fitted(compressed_rows(own + penalty))
        self.pattern_version = self.source.steady.version
        return total

    @cached_property
    def spectrum(self) -> Spectrum:
        own, tangent = self.base.matrix(), self.tangent.toarray()
        matrix = (own.toarray() if sp.issparse(own) else own) + tangent.T @ tangent
        return spectrum_of(matrix, self.weights, self.least_shift)

    def fine_fall(self, error: float) -> float:
        return self.base.fine_fall(error)


class Penalised:
    """A modeller. Without a `base` for the cost, the steps measure one curvature for it."""

    def __init__(
        self,
        base: Modeller | None,
        sides: Sides,
        objective: Objective,
        curvature: float,
        rng: np.random.Generator,
    ) -> None:
        self.base, self.sides, self.objective, self.rng = base, sides, objective, rng
        self.curvature, self.normals, self.steady = curvature, NormalMatrices(), SteadyPattern()
        self.is_held: Array = np.empty(0, bool)
        self.last: tuple[Array, ...] | None = None
        self.stack: Any = None
        if base is not None:
            base.refine(Audit(True))  # forward differences could not settle the multipliers
        else:
            self.pieces = Pieces(objective.geometry, objective.flat_x, may_have_bases=False)

    def at(self, x: Array) -> Model:
        sides = self.sides
        sides.evaluate(x)
        curvatures = sides.gather("curvatures")
        base = self.uniform(x) if self.base is None else self.base.at(within_domain(sides, x))
        model = PenalisedModel(
            base, x, with_scaled_rows(self.jacobian(x), np.sqrt(curvatures)), self
        )
        # Steps can show the rest of the curvature only while the same rows are held.
        model.lacks_curvature = np.array_equal(curvatures > 0, self.is_held)
        self.is_held = curvatures > 0
        return model

    def jacobian(self, x: Array) -> Any:
        if self.stack is None or not self.sides.is_linear.all():
            parts = [sp.csr_array(block.jacobian(x)) for block in self.sides.blocks]
            if self.sides.entries is not None:
                parts.append(sp.identity(len(x), format="csr"))
            self.stack = compressed_rows(sp.vstack(parts))
            self.stack.sum_duplicates()
        return self.stack

    def uniform(self, x: Array) -> Model:
        """σ is the curvature along the last step, less the envelopes' part."""
        sides = self.sides
        now = x, self.objective.gradient, sides.values(x), sides.gather("slopes")
        if self.last is not None:
            step, change, moves, pulls = map(np.subtract, now, self.last)
            with np.errstate(all="ignore"):
                curvature = (np.sum(step * change) - np.sum(moves * pulls)) / np.sum(step * step)
            if np.isfinite(curvature):
                self.curvature = max(curvature, self.curvature / MOST_SOFTENING)
        self.last = now
        return UniformModel(self.pieces.at(x), self.curvature)

    def note_step(self, is_good: bool) -> None:
        if self.base is not None:
            self.base.note_step(is_good)

    def audit(self, model: Model) -> Audit:
        return Audit(False)  # it lacks the constraints' own curvature

    def refine(self, audit: Audit) -> bool:
        return False


def within_domain(sides: Sides, x: Array) -> Array:
    confinement = sides.penalty.confinement
    return x if confinement is None else confinement.nearest(x)


def has_matrices(sides: Sides, x: Array) -> bool:
    return not any(isinstance(block.jacobian(x), LinearOperator) for block in sides.blocks)
