"""A B-orthonormal basis that grows and restarts, and the best approximations in its span."""

import math
from contextlib import nullcontext
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack, qr

from rcg._arrays import Array
from rcg._eigen.call import Call
from rcg._eigen.subspace.gram import orthonormaliser
from rcg._eigen.subspace.tall import TallProducts
from rcg._operators.blocks import multiply_block
from rcg._operators.dense import DenseOperator
from rcg._operators.entries import has_rows
from rcg._operators.operator import Operator
from rcg._runtime.blas_threads import one_blas_thread
from rcg._runtime.threads import block_pacer

PANEL = 8  # vectors for one product, where their images are not kept
LEAST_THREADED = 10**4  # multiplications, below which no BLAS would use threads
MOST_PASSES = 8
NEGLIGIBLE = 1e-12  # a share of an old vector in a new one
MILD_LOSS = 0.9  # of a squared norm must be left, or a pass would magnify the errors of the basis


class BreakdownError(Exception):
    """The block method can go no further: values are not finite, or B is not definite enough."""


def squares(vectors: Array) -> Array:
    return np.einsum("ij,ij->i", vectors.view(float), vectors.view(float))


def product(a: Array, b: Array) -> Array:
    """Of small matrices, by the BLAS that LAPACK uses. NumPy's has threads of its own."""
    if not (a.size and b.size):
        return a @ b
    gemm = blas.zgemm if "c" in (a.dtype.kind, b.dtype.kind) else blas.dgemm
    if a.size * b.shape[1] < LEAST_THREADED:
        return gemm(1, a, b)
    with one_blas_thread:
        return gemm(1, a, b)


def eigh(matrix: Array) -> tuple[Array, Array]:
    """From the upper triangle."""
    solver = lapack.zheevd if matrix.dtype.kind == "c" else lapack.dsyevd
    if not math.isfinite(np.abs(matrix).sum()):
        raise BreakdownError
    with one_blas_thread if len(matrix) ** 3 >= LEAST_THREADED else nullcontext():
        values, vectors, failed = solver(matrix, lower=0)
    if failed:
        raise BreakdownError
    return values, vectors


class Space:
    """Vectors are rows. Products with a sparse matrix are cheaper to repeat than to keep."""

    def __init__(self, call: Call) -> None:
        self.pencil, self.team, self.random = call.pencil, call.team, call.random
        fixed = call.basis
        # Ranks have their own clocks, and agree to stop only between steps.
        self.is_overdue = (lambda: False) if self.team.distributed else call.monitor.is_overdue
        is_dense = (
            isinstance(self.pencil.matrix, DenseOperator) and not self.pencil.matrix.is_complex
        )
        may_share = call.shared_entries > 0 or (is_dense and call.preconditioner.is_entrywise)
        self.new_pacer = partial(block_pacer, call.arguments.workers, may_share)
        self.constraints = fixed.vectors[: fixed.fixed]
        self.mass_constraints = fixed.mass_vectors[: fixed.fixed]
        self.dimension = self.team.all_rows - fixed.fixed
        self.tall = TallProducts(self.new_pacer())
        self.pacer = self.new_pacer()
        self.size = self.capacity = self.newest = 0  # the last is how many came last
        self.is_checked_later = call.arguments.is_checked_later
        # The solver minimises `values`: the Ritz values, or −|θ| if they are wanted by magnitude.
        self.by_magnitude = call.arguments.by_magnitude
        self.values = self.true_values = self.signs = np.empty(0)
        self.coefficients: Array | None = None  # None if the basis opens with the Ritz vectors
        self.projected = 0  # vectors whose rows and columns of H = VᴴAV are known
        self.vectors = self.blank(0)
        self.H: Array = np.zeros((0, 0), self.pencil.dtype)
        dear = [part for part in (self.pencil.matrix, self.pencil.mass) if part is not None]
        self.kept: dict[Operator | None, Array] = {
            part: self.blank(0) for part in dear if not has_rows(part)
        }

    def blank(self, count: int) -> Array:
        return np.empty((count, self.pencil.rows), self.pencil.dtype)

    def reserve(self, capacity: int, spare: int = 0) -> None:
        """For a basis of this size, and `spare` free rows beyond it."""

        def widened(rows: Array, count: int) -> Array:
            wider = self.blank(count)
            wider[: self.size] = rows[: self.size]
            return wider

        if capacity + spare > len(self.vectors):
            self.vectors = widened(self.vectors, capacity + spare)
        if capacity > self.capacity:
            self.kept = {part: widened(rows, capacity) for part, rows in self.kept.items()}
            self.H = np.pad(self.H, (0, capacity - self.capacity))
            self.capacity = capacity

    def free(self, count: int) -> Array:
        """The rows that `append` takes its vectors from."""
        self.reserve(self.size, count)
        return self.vectors[self.size : self.size + count]

    def times(self, operator: Operator | None, vectors: Array, out: Array | None = None) -> Array:
        if operator is None:
            return vectors
        out = np.empty_like(vectors) if out is None else out
        return multiply_block(operator, vectors, out, self.team, self.pacer)

    def images(self, operator: Operator | None, first: int, stop: int) -> Array:
        if operator in self.kept:
            return self.kept[operator][first:stop]
        return self.times(operator, self.vectors[first:stop])

    def overlaps(self, vectors: Array, others: Array) -> Array:
        return self.team.sum(self.tall.overlaps(vectors, others))

    def append_random(self, count: int) -> None:
        self.random.scramble(self.free(count))
        self.append(count)

    def append(self, count: int, recent: Array | None = None) -> Array | None:
        """Orthonormalise the first free rows and add them. Chance replaces what is dependent.

        In a Lanczos sequence they lean only on the last few vectors, whose products with B may be
        given as `recent`. Return their own products with B, if those came at no cost.
        """
        mass, first, stop = self.pencil.mass, self.size, self.size + count
        self.reserve(stop)
        new = self.vectors[first:stop]
        if recent is None and mass in self.kept:
            recent = self.kept[mass][:first]
        if recent is not None and len(recent):  # this pass needs no product
            weights = self.overlaps(recent, new)
            self.tall.combine(weights, self.vectors[first - len(recent) : first], new, True)
        for passes in range(MOST_PASSES):
            is_free = self.leave_constraints(new)
            images = self.times(
                mass, new, self.kept[mass][first:stop] if mass in self.kept else None
            )
            table = self.overlaps(self.vectors[:stop], images)
            weights, share = orthonormaliser(table)
            if math.isnan(share):
                self.replace(new, table[first:].diagonal().real)
                continue
            self.tall.combine(weights, self.vectors[:stop], new)
            if share > MILD_LOSS and is_free:
                break
            if passes >= 2:  # even the rounding of these lies in the span, as for constant vectors
                gains = np.abs(weights[first:].diagonal()) ** 2 * table[first:].diagonal().real
                self.replace(new, np.where(gains > 1 / NEGLIGIBLE, 0.0, 1.0))
        else:
            raise BreakdownError
        if self.pencil.matrix in self.kept:
            self.times(self.pencil.matrix, new, self.kept[self.pencil.matrix][first:stop])
        self.size, self.newest = stop, count
        if mass in self.kept:
            return self.tall.combine(weights, self.kept[mass][:stop], images)
        if mass is None:
            return new
        is_unchanged = np.abs(weights[:first]).max(initial=0) < NEGLIGIBLE
        return self.tall.combine(weights[first:], images, images) if is_unchanged else None

    def leave_constraints(self, vectors: Array) -> bool:
        """Project the vectors, and say whether that changed them only mildly."""
        if not len(self.constraints):
            return True
        before = squares(vectors)
        weights = self.overlaps(self.mass_constraints, vectors)
        self.tall.combine(weights, self.constraints, vectors, subtracts=True)
        before, after = self.team.sum(np.array([before, squares(vectors)]))
        return bool(np.all(after >= MILD_LOSS * before))

    def replace(self, vectors: Array, norms: Array) -> None:
        if not np.isfinite(norms).all():
            raise BreakdownError
        for row in np.flatnonzero(norms <= 0):
            self.random.scramble(vectors[row : row + 1])

    def ritz(self) -> None:
        """Find the Ritz values, and their vectors' coefficients as columns."""
        first, size, matrix = self.projected, self.size, self.pencil.matrix
        new = np.zeros((size, size - first), self.H.dtype)
        for start in range(first, size, PANEL):
            stop = min(start + PANEL, size)
            table = self.tall.overlaps(self.vectors[:stop], self.images(matrix, start, stop))
            new[:stop, start - first : stop - first] = table
        self.H[:size, first:size], self.projected = self.team.sum(new), size
        pairs = self.in_order(*eigh(self.H[:size, :size]))
        self.true_values, self.coefficients = self.team.broadcast(pairs)
        self.signs = np.where(self.by_magnitude & (self.true_values > 0), -1.0, 1.0)
        self.values = self.signs * self.true_values

    def in_order(self, values: Array, vectors: Array) -> tuple[Array, Array]:
        """From ascending eigenvalues to the order in which they are wanted."""
        if not self.by_magnitude:
            return values, vectors
        order = np.argsort(-np.abs(values), kind="stable")
        return values[order], vectors[:, order]

    def restart(self, count: int, moving: range = range(0)) -> None:
        """Keep the first `count` Ritz vectors, and the last step of those that are `moving`.

        The step gives the method its conjugacy (Stathopoulos and Saad, 1998).
        """
        assert self.coefficients is not None
        kept, rest = self.coefficients[:, :count], self.coefficients[:, count:]
        before = self.size - self.newest
        of_steps: Array = np.empty((0, 0))
        if moving and moving.stop <= before and len(moving) < rest.shape[1]:
            earlier = self.in_order(*eigh(self.H[:before, :before]))[1][:, moving]
            steps = qr(product(rest[:before].conj().T, earlier), mode="economic")[0]
            steps = self.team.broadcast(steps)
            kept = np.hstack([kept, product(rest, steps)])
            of_steps = product(steps.conj().T * self.true_values[count:], steps)
        self.rotate(kept)
        H = self.H[: self.size, : self.size]
        H[:] = np.diag(self.true_values[: self.size])
        H[count:, count:] = of_steps
        self.projected, self.coefficients = self.size, None

    def shrink(self, count: int) -> None:
        """Leave only the first Ritz vectors in the basis."""
        if self.coefficients is not None:
            self.restart(min(count, self.size))
        self.size = self.projected = min(count, self.size)

    def correct(self, first: int, corrections: Array) -> None:
        """Subtract these from the Ritz vectors from `first` on, and drop the vectors beyond."""
        self.shrink(first + len(corrections))
        self.vectors[first : self.size] -= corrections
        self.rebuild()

    def rotate(self, weights: Array) -> None:
        """Replace the basis by its combinations with these orthonormal columns."""
        used, self.size = weights.shape
        for rows in (self.vectors, *self.kept.values()):
            self.tall.combine(weights, rows[:used], rows[: self.size])
        self.projected = 0

    def rebuild(self) -> None:
        """Compute the images and H afresh, as restarts leave their rounding in them."""
        count, self.size, self.projected = self.size, 0, 0
        self.append(count)

    def ritz_rows(self, rows: Array, pairs: slice) -> Array:
        """The Ritz vectors if `rows` is the basis, or their images if it is the basis's."""
        if self.coefficients is None:
            return rows[pairs]
        weights = self.coefficients[:, pairs]
        return self.tall.combine(weights, rows[: len(weights)], self.blank(weights.shape[1]))

    def residuals(
        self, pairs: slice, x: Array, out: Array, afresh: bool, project: bool = True
    ) -> Array:
        """Set `out` to Ax − θBx for the Ritz vectors x, and return Bx."""
        matrix, mass = self.pencil.matrix, self.pencil.mass
        afresh = afresh and not self.is_checked_later
        if matrix in self.kept and not afresh:
            out[:] = self.ritz_rows(self.kept[matrix], pairs)
        else:
            self.times(matrix, x, out)
        is_kept = mass in self.kept and not afresh
        mass_x = self.ritz_rows(self.kept[mass], pairs) if is_kept else self.times(mass, x)
        self.tall.subtract(self.true_values[pairs], mass_x, out)
        if project and len(self.constraints):
            weights = self.overlaps(self.constraints, out)
            self.tall.combine(weights, self.mass_constraints, out, subtracts=True)
        return mass_x
