"""Gauss and Newton's model M = TᵀT, where T = √W·J·B and W weighs the residuals for the loss."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array
from rcg._minimize.models.coordinates import Bases
from rcg._minimize.models.matrices import column_squares, with_scaled_rows
from rcg._minimize.models.model import SMALL_MODEL, Model, Scales, Spectrum
from rcg._minimize.squares.normal import NormalMatrices
from rcg._minimize.squares.residuals import Linearisation, SumOfSquares, transposed_times
from rcg._minimize.squares.trial import ResidualTrial
from rcg._minimize.vectors import norm

FEW_ENTRIES = 2e6  # up to here, a Jacobian of few columns is made dense
TALL = 1e6  # rows × columns², from which TᵀT is tried before a decomposition of T itself
WELL_CONDITIONED = 1e-8  # TᵀT then has eight digits of every eigenvalue
FLAT_SHIFT = 1e3  # times the precision of J: a flat direction's step is then a small part of r
FINE = 1e-10  # of f
ZERO_ROUNDINGS = 64
FAINT_TERMS = 1e-3  # of the mean: a residual whose terms all vanish has no rounding of its own
PROBES = 4  # of an operator, for its scale


class GaussNewtonModel(Model):
    """`caution` is the least share of ρ′ that a residual's weight may be."""

    is_convex = True

    def __init__(
        self,
        squares: SumOfSquares,
        linearisation: Linearisation,
        normals: NormalMatrices,
        scales: Scales,
        caution: float,
        rng: np.random.Generator,
    ) -> None:
        self.squares, self.linearisation = squares, linearisation
        self.normals, self.rng = normals, rng
        coordinates = self.coordinates = linearisation.coordinates
        self.value = squares.loss.value(linearisation.r)
        self.gradient = coordinates.of_gradient(linearisation.gradient)
        self.precision = max(squares.residuals.epsilon, squares.jacobians.epsilon)
        self.least_shift = min(FLAT_SHIFT * self.precision, self.precision ** (3 / 4))
        self.roots = None
        if linearisation.derivatives is not None:
            first, curvatures = linearisation.derivatives
            self.roots = np.sqrt(np.maximum(curvatures, caution * np.abs(first)))
        self.tangent = self.tangent_jacobian()
        self.is_assembled = isinstance(self.tangent, np.ndarray) and coordinates.is_orthonormal
        self.is_small = self.is_assembled and coordinates.size <= SMALL_MODEL
        if sp.issparse(self.tangent):
            self.is_assembled = coordinates.is_orthonormal and normals.is_whole
            self.pattern_version, self.assembly_work = normals.version, normals.products
            self.product_work = 2.5 * self.tangent.nnz
        else:
            self.assembly_work = 0.02 * len(linearisation.r) * coordinates.size**2
            self.product_work = 0.5 * len(linearisation.r) * coordinates.size
        fallback = 2 * self.value / max(coordinates.size, 1)
        diagonal = self.diagonal()
        self.weights, self.is_idle = scales.weights(diagonal, fallback), diagonal == 0
        self.is_at_lower_bound = self.is_zero()

    def tangent_jacobian(self) -> Any:
        """T as a matrix, or None if J is an operator. Ambient coordinates leave B out."""
        coordinates, jacobian = self.coordinates, self.linearisation.jacobian
        rows, columns = jacobian.shape
        is_narrow = coordinates.size <= SMALL_MODEL and rows * columns <= FEW_ENTRIES
        if not (sp.issparse(jacobian) or isinstance(jacobian, np.ndarray)):
            if not is_narrow:
                return None
            axes = map(coordinates.to_tangent, np.eye(coordinates.size))
            tangent = np.array([jacobian @ axis for axis in axes], float).reshape(-1, rows).T
        elif sp.issparse(jacobian) and not is_narrow:
            tangent = self.normals.tangent(jacobian, coordinates)
        else:
            tangent = jacobian.toarray() if sp.issparse(jacobian) else jacobian
            if isinstance(coordinates, Bases):
                tangent = (coordinates.transpose @ tangent.T).T
        return tangent if self.roots is None else with_scaled_rows(tangent, self.roots)

    @property
    def has_matrix(self) -> bool:
        coordinates = self.coordinates
        is_like = coordinates.is_orthonormal or coordinates.pieces.geometry.has_plain_metric
        return self.tangent is not None and is_like

    def diagonal(self) -> Array:
        if self.has_matrix:
            return self.coordinates.pieces.averaged(column_squares(self.tangent))
        # Tᵀξ has the covariance TᵀT, for a standard normal ξ.
        draws = [
            self.adjoint(self.rng.standard_normal(len(self.linearisation.r))) for _ in range(PROBES)
        ]
        trace = np.mean([self.coordinates.inner(draw, draw) for draw in draws])
        return np.full(self.coordinates.size, trace / self.coordinates.size)

    def forward(self, c: Array) -> Array:
        if self.tangent is not None:
            return self.tangent @ c
        product = np.ravel(self.linearisation.jacobian @ self.coordinates.to_tangent(c))
        return product if self.roots is None else self.roots * product

    @cached_property
    def transpose(self) -> Any:
        return self.tangent.T

    def adjoint(self, w: Array) -> Array:
        if self.tangent is None:
            w = w if self.roots is None else self.roots * w
            return self.coordinates.of_gradient(transposed_times(self.linearisation.jacobian, w))
        product = self.transpose @ w
        return product if self.coordinates.is_orthonormal else self.coordinates.of_gradient(product)

    def times(self, c: Array) -> Array:
        return self.adjoint(self.forward(c))

    def matrix(self) -> Any:
        if not self.has_matrix:
            return None
        if sp.issparse(self.tangent):
            return self.normals.normal(self.tangent) if self.normals.is_affordable else None
        rows, columns = self.tangent.shape
        # A wide T has so low a rank that conjugate gradients end sooner than a factorisation.
        return self.tangent.T @ self.tangent if columns <= 4 * rows + SMALL_MODEL else None

    @cached_property
    def spectrum(self) -> Spectrum:
        rows, columns = self.tangent.shape
        scaled = self.tangent / np.sqrt(self.weights)
        if rows * columns**2 > TALL:
            values, vectors = np.linalg.eigh(scaled.T @ scaled)
            if values[0] > max(WELL_CONDITIONED, self.least_shift) * values[-1]:
                return Spectrum(values, vectors, np.zeros(columns))
        if rows > 2 * columns:
            scaled = np.linalg.qr(scaled, mode="r")
        _, singular, right = np.linalg.svd(scaled)
        singular = np.concatenate([singular, np.zeros(columns - len(singular))])
        is_lost = singular <= 10 * self.precision * max(singular[0], 1e-3)
        return Spectrum(singular**2, right.T, is_lost * self.least_shift)

    def draw(self, shift: float) -> Array:
        """A normal vector whose covariance is M + shift·D²."""
        own = math.sqrt(shift) * self.scaled_draw()
        return self.adjoint(self.rng.standard_normal(len(self.linearisation.r))) + own

    def gradient_noise(self) -> Array:
        slopes = self.linearisation.slopes
        return self.precision * norm(slopes) / math.sqrt(len(slopes)) * self.scaled_draw()

    def trial(self, c: Array) -> ResidualTrial:
        return ResidualTrial(self, c, self.squares, self.linearisation, self.roots, self.adjoint)

    def is_zero(self) -> bool:
        terms, epsilon = self.linearisation.terms, self.squares.residuals.epsilon
        terms = terms + FAINT_TERMS * np.mean(terms)
        return bool(np.all(np.abs(self.linearisation.r) <= ZERO_ROUNDINGS * epsilon * terms))

    def fine_fall(self, error: float) -> float:
        return FINE * self.value

    def hessian_times(self, c: Array) -> Array:
        """The true Hessian's product: JᵀWJ, and the change of Jᵀ∂f/∂r while r stays fixed."""
        here, coordinates = self.linearisation, self.coordinates
        product = self.times(c)
        if here.derivatives is not None:
            change = np.ravel(here.jacobian @ coordinates.to_tangent(c))
            product = coordinates.of_gradient(
                transposed_times(here.jacobian, here.derivatives[1] * change)
            )
        step = self.within_reach(c, 4 * math.sqrt(self.precision))
        if (y := coordinates.moved(step * c)) is None:
            return np.full_like(c, np.nan)
        there = coordinates.pieces.at(y)
        gradient = there.space.gradient(transposed_times(self.squares.jacobian(there), here.slopes))
        change = coordinates.space.projection(gradient - coordinates.to_tangent(self.gradient))
        return product + coordinates.of_tangent(change) / step

    def blur(self) -> float:
        """The errors of `hessian_times` go with r, and so does the curvature that M lacks."""
        residual = math.sqrt(2 * abs(self.value))
        share = min(residual / (self.length(self.reaches) or 1), 1)
        return max(100 * math.sqrt(self.precision) * share, self.least_shift)
