"""Solve (A − λⱼB)yⱼ = gⱼ on the B-orthogonal complement of some eigenvectors, for several λⱼ.

All the systems share one growing subspace of preconditioned residuals. With an exact inverse at
any shift that is a block Krylov space, and after a restart it is block conjugate gradients. The
matrices may be indefinite. Vectors are rows, in the units of the scaled pencil.
"""

import numpy as np

from rcg._arrays import Array
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.pencil import Pencil
from rcg._eigen.results import lengths
from rcg._runtime.blas_threads import one_blas_thread

PANELS = 12  # that the subspace holds before a restart
LEAST_CAPACITY = 96
DEPENDENT = 1e-12  # of a squared norm
PATIENCE = 200  # steps without a new low, beside a share of the run


class Adjoint:
    def __init__(self, pencil: Pencil, known: Array, inverse: Preconditioner) -> None:
        """`known` are B-orthonormal."""
        self.pencil, self.known, self.inverse = pencil, known, inverse
        self.normals = pencil.times(pencil.mass, known)

    def outside(self, residuals: Array) -> Array:
        return residuals - (residuals @ self.known.conj().T) @ self.normals

    def correction(self, residuals: Array) -> Array:
        vectors = np.ascontiguousarray(residuals)
        self.inverse.precondition(vectors, self.pencil.team)
        for _ in range(2):  # the inverse magnifies the known directions most
            vectors -= (vectors @ self.normals.conj().T) @ self.known
        return vectors

    def solve(self, values: Array, sides: Array, tolerances: Array) -> tuple[Array, Array]:
        """The solutions, and by how much each preconditioned residual misses its tolerance."""
        with one_blas_thread, np.errstate(all="ignore"):
            sides = self.outside(sides)
            sizes = lengths(sides, None)[:, None] + 1e-300
            solutions, misses = self.iterate(values, sides / sizes, tolerances)
        return solutions * sizes, misses

    def iterate(self, values: Array, sides: Array, tolerances: Array) -> tuple[Array, Array]:
        count, space = len(sides), Subspace(self.pencil, sides)
        corrections = self.correction(sides.copy())
        goals = tolerances * lengths(corrections, None) + 1e-300
        misses, open_ones = lengths(corrections, None) / goals, np.arange(count)
        weights = earlier = np.zeros((count, 0), sides.dtype)
        steps, best, best_step = 0, np.inf, 0
        while len(open_ones := open_ones[is_open := misses[open_ones] > 1]):
            if space.size + len(open_ones) > space.capacity:
                turn = space.restart(np.vstack([weights, padded(earlier, space.size)]))
                weights = weights @ turn.conj().T
            if steps > best_step + PATIENCE + steps // 4 or not space.extend(corrections[is_open]):
                break
            earlier, weights = weights, space.galerkin(values)
            residuals = sides[open_ones] - space.image(weights[open_ones], values[open_ones])
            corrections = self.correction(self.outside(residuals))
            misses[open_ones], steps = lengths(corrections, None) / goals[open_ones], steps + 1
            if misses.max() < best:
                best, best_step = misses.max(), steps
        return weights @ space.vectors[: weights.shape[1]], misses


class Subspace:
    """Orthonormal vectors V with AV and BV, and the projections of A, B and the right sides."""

    def __init__(self, pencil: Pencil, sides: Array) -> None:
        self.pencil, self.sides, self.size = pencil, sides, 0
        self.capacity = capacity = max(PANELS * len(sides), LEAST_CAPACITY)
        self.operators = [each for each in (pencil.matrix, pencil.mass) if each is not None]
        self.vectors = np.empty((capacity, pencil.rows), sides.dtype)
        self.images = np.empty((len(self.operators), *self.vectors.shape), sides.dtype)
        self.projected = np.zeros((2, capacity, capacity), sides.dtype)
        self.projected[1] = np.eye(capacity)
        self.shares = np.empty((len(sides), capacity), sides.dtype)

    def extend(self, new: Array) -> bool:
        """False if it holds them already."""
        old, first = self.vectors[: self.size], self.size
        new = new / (lengths(new, None)[:, None] + 1e-300)
        for _ in range(2):
            new = new - (new @ adjoint(old)) @ old
            if not np.isfinite(gram := new @ adjoint(new)).all():
                return False
            squares, turn = np.linalg.eigh(gram)
            is_kept = squares > max(DEPENDENT * squares[-1], DEPENDENT**2)
            if not is_kept.any():
                return False
            new = adjoint(turn[:, is_kept] / np.sqrt(squares[is_kept])) @ new
            if squares[is_kept][0] > 1e-4:
                break
        self.size = stop = first + len(new)
        self.vectors[first:stop], self.shares[:, first:stop] = new, self.sides @ adjoint(new)
        for operator, images, projected in zip(
            self.operators, self.images, self.projected, strict=False
        ):
            images[first:stop] = self.pencil.times(operator, new)
            projected[first:stop, :stop] = images[first:stop] @ adjoint(self.vectors[:stop])
            projected[:first, first:stop] = adjoint(projected[first:stop, :first])
        return True

    def galerkin(self, values: Array) -> Array:
        """The weights of each solution."""
        matrix, mass = self.projected[:, : self.size, : self.size]
        systems = matrix.T - values[:, None, None] * mass.T
        systems += 1e-17 * abs(matrix).max() * np.eye(self.size)  # so that none is exactly singular
        return np.linalg.solve(systems, self.shares[:, : self.size, None])[:, :, 0]

    def image(self, weights: Array, values: Array) -> Array:
        masses = self.vectors if len(self.operators) == 1 else self.images[1]
        weighted = values[:, None] * weights
        return weights @ self.images[0, : self.size] - weighted @ masses[: self.size]

    def restart(self, weights: Array) -> Array:
        """Keep the span of these combinations, and return its orthonormal weights."""
        turn, old = np.linalg.qr(weights.T)[0].T, self.size
        self.size = size = len(turn)
        for rows in (self.vectors, *self.images):
            rows[:size] = turn @ rows[:old]
        for projected in self.projected[: len(self.operators)]:
            projected[:size, :size] = turn @ projected[:old, :old] @ adjoint(turn)
        self.shares[:, :size] = self.shares[:, :old] @ adjoint(turn)
        return turn


def adjoint(rows: Array) -> Array:
    return rows.conj().T if rows.dtype.kind == "c" else rows.T


def padded(weights: Array, size: int) -> Array:
    return np.pad(weights, ((0, 0), (0, size - weights.shape[1])))
