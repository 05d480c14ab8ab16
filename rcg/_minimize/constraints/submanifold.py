"""The points of a manifold at which some rows equal their targets, as a manifold of flat points.

Along a valley of minima whose multipliers vary, such as the bases of one subspace, the augmented
Lagrangian has a saddle for every ρ. On this submanifold the valley is level again.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from rcg._arrays import Array
from rcg._minimize.constraints.scales import Scales
from rcg._minimize.constraints.sides import Sides
from rcg._minimize.costs.cost import Gives, PythonFunction
from rcg._minimize.objective import Objective
from rcg._minimize.vectors import norm
from rcg.manifolds._base import Manifold
from rcg.manifolds._geometry import Geometry, TangentSpace
from rcg.manifolds._interpreted_geometry import InterpretedGeometry

MOST_WORK = 2e8  # rows² × entries, which each point costs
REDUNDANT = 1e-11  # of the largest eigenvalue of the rows' Gram matrix
MOST_CORRECTIONS = 20
KEPT = 3


class Frame(NamedTuple):
    """At one point, with each row scaled to about unit length."""

    x: Array
    space: TangentSpace
    rows: Array  # J
    normals: Array  # their Riemannian gradients
    inverse: Array  # the pseudo-inverse of their Gram matrix

    def weights(self, v: Array) -> Array:
        """The combination of the normals that is nearest to the tangent vector v."""
        return self.inverse @ (self.rows @ v)


def is_affordable(is_held: Array, size: int) -> bool:
    return 0 < int(is_held.sum()) ** 2 * size <= MOST_WORK


class Submanifold(Manifold):
    def __init__(self, sides: Sides, is_held: Array, targets: Array, scales: Scales) -> None:
        self.sides, self.held = sides, np.flatnonzero(is_held)
        self.targets, self.norms = targets[self.held], scales.norms[self.held]
        self.errors, self.allowed = scales.errors[self.held], scales.allowed()[self.held]
        self.frames: deque[Frame] = deque(maxlen=KEPT)
        self.last_step = np.empty(0), np.empty(0), np.empty(0)

    def _geometry(self, x: Array) -> Geometry:
        pieces = self.sides.pieces
        return InterpretedGeometry(pieces.layout, self, pieces.geometry.has_plain_metric)

    def jacobian(self, x: Array) -> Array:
        sides, parts, first = self.sides, [], 0
        matrices = [block.jacobian(x) for block in sides.blocks]
        for matrix in [*matrices, sp.identity(len(x), format="csr")] if sides.entries else matrices:
            own = self.held[(first <= self.held) & (self.held < first + matrix.shape[0])] - first
            first += matrix.shape[0]
            if isinstance(matrix, np.ndarray) or sp.issparse(matrix):
                parts.append(matrix[own].toarray() if sp.issparse(matrix) else matrix[own])
            else:
                parts += [matrix.T @ np.eye(1, matrix.shape[0], row)[0] for row in own]
        return np.vstack(parts) / self.norms[:, None]

    def frame(self, x: Array) -> Frame:
        for frame in self.frames:
            if np.array_equal(x, frame.x):
                return frame
        space = self.sides.pieces.space(x)
        rows = np.nan_to_num(self.jacobian(x), posinf=0, neginf=0)
        normals = np.array([space.gradient(row) for row in rows])
        values, vectors = np.linalg.eigh(np.nan_to_num(rows @ normals.T))
        is_kept = values > REDUNDANT * max(values[-1], REDUNDANT)
        inverse = vectors[:, is_kept] / values[is_kept] @ vectors[:, is_kept].T
        self.frames.appendleft(Frame(x, space, rows, normals, inverse))
        return self.frames[0]

    def projection(self, x: Array, v: Array) -> Array:
        frame = self.frame(x)
        v = frame.space.projection(v)
        for _ in range(2):  # the Gram matrix has squared the rows' condition number
            v = v - frame.weights(v) @ frame.normals
        return v

    def inner_product(self, x: Array, u: Array, v: Array) -> float:
        return self.frame(x).space.inner_product(u, v)

    def retraction(self, x: Array, u: Array) -> Array:
        """The manifold's own, and then Newton's corrections. NaN if they do not converge."""
        if not (np.array_equal(x, self.last_step[0]) and np.array_equal(u, self.last_step[1])):
            self.last_step = x, u, self.corrected(self.moved(x, u))
        return self.last_step[2]

    def moved(self, x: Array, u: Array) -> Array:
        moved = self.sides.pieces.at(x).moved(u)
        return np.full_like(x, np.nan) if moved is None else moved

    def corrected(self, x: Array) -> Array:
        best, least = np.full_like(x, np.nan), np.inf
        for _ in range(MOST_CORRECTIONS):
            if not np.isfinite(x).all():
                break
            gaps = self.sides.values(x)[self.held] - self.targets
            if not (distance := norm(gaps / self.norms)) < least / 2:
                break
            least = distance
            if np.all(np.abs(gaps) <= self.allowed):
                best = x
            if np.all(np.abs(gaps) <= self.errors):
                break
            frame = self.frame(x)
            x = self.moved(x, -(frame.inverse @ (gaps / self.norms)) @ frame.normals)
        return best

    def differentiated_retraction(self, x: Array, u: Array, v: Array) -> Array:
        end = self.retraction(x, u)
        return self.projection(end, v) if np.isfinite(end).all() else end

    def restrict(self, objective: Objective, x: Array) -> Objective:
        """The same function, on this submanifold, placed at x."""
        layout, geometry = objective.geometry.layout, self._geometry(x)

        def both(point: Array) -> tuple[float, Array]:
            return objective.sample(layout.unflatten(point), True)[:2]

        function = PythonFunction(both, (), geometry.layout, Gives.BOTH)
        restricted = Objective(geometry, function, function, True)
        restricted.place(x, "x")
        return restricted

    def multipliers(self, x: Array, gradient: Array) -> Array:
        """Those of the held rows that cancel the gradient best."""
        return -self.frame(x).weights(gradient) / self.norms
