"""Three ways to a Cholesky factor of A − σB, each with an estimate of its cost.

Work is in nanoseconds of a typical core, but comes from counts alone, so runs stay repeatable.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._eigen.factor.lapack import factorise_in_place
from rcg._eigen.factor.structure import add_to_band, column_counts
from rcg._eigen.factor.superlu import ldl, minimum_degree_places
from rcg._eigen.factor.triangular import Factor
from rcg._operators.entries import Rows, dense_shifted, sparse_diagonal, sparse_shifted
from rcg._operators.operator import Operator
from rcg._runtime.blas_threads import one_blas_thread

# The diagonal is raised by this share of itself, so that a semidefinite matrix has a factor too.
LIFT = 8 * EPSILON
FLAT = 7  # a surface of n nodes has a band of about √n
MOST_UNCOUNTED = 2e7  # entries of that band; a larger factor is always counted first


class Method(ABC):
    name: str
    work: float  # of the factorisation
    solve_work: float  # for one vector
    peak_bytes: float
    is_certain = True  # these figures are more than a guess

    @abstractmethod
    def factorise(self, shift: float) -> Factor | None:
        """Return None if A − shift·B is not positive definite."""


def lifted(diagonal: Array) -> Array:
    diagonal = diagonal.real
    return np.where(diagonal == 0, LIFT * diagonal.max(), diagonal * (1 + LIFT))


def inverse_of(permutation: Array) -> Array:
    inverse = np.empty(len(permutation), np.int32)
    inverse[permutation] = np.arange(len(permutation))
    return inverse


def is_sound(pivots: Array) -> bool:
    return bool(0 < pivots.real.min() <= pivots.real.max() < math.inf)


class Dense(Method):
    name = "dense Cholesky"

    def __init__(self, matrix: Operator, mass: Operator | None) -> None:
        self.matrix, self.mass = matrix, mass
        numbers = matrix.rows * matrix.length
        self.work = 4e4 + numbers * (15 + 0.02 * matrix.length)
        self.solve_work, self.peak_bytes = 0.7 * numbers, 8 * numbers * (2 + (mass is not None))

    def factorise(self, shift: float) -> Factor | None:
        shifted, size = dense_shifted(self.matrix, self.mass, shift), self.matrix.rows
        np.fill_diagonal(shifted, lifted(shifted.diagonal()))
        columns = shifted.T if shifted.flags.f_contiguous else np.conjugate(shifted, out=shifted)
        if not (factorise_in_place(columns, False) and is_sound(columns.diagonal())):
            return None
        order = np.arange(size, dtype=np.int32)
        starts = np.arange(size, dtype=np.int64) * (size + 1)
        return Factor(order, starts, order[::-1].copy(), None, columns.ravel())


class Band(Method):
    name = "banded Cholesky"

    def __init__(self, matrix: Rows, mass: Rows, order: Array, heights: Array) -> None:
        self.matrix, self.mass, self.order, self.heights = matrix, mass, order, heights
        self.width, parts = int(heights.max()) + 1, matrix.values.itemsize // 8
        numbers = len(order) * self.width * parts
        self.work = 4e4 + 40 * len(order) + numbers * (8 + 0.07 * self.width * parts)
        self.solve_work = 15 * len(order) + 1.15 * parts**2 * float(heights.sum())
        self.peak_bytes = 8 * numbers

    def factorise(self, shift: float) -> Factor | None:
        size = len(self.order)
        places = inverse_of(self.order)
        band = np.zeros((size, self.width), self.matrix.values.dtype)
        add_to_band(self.matrix, 1, places, band)
        if shift:
            add_to_band(self.mass, -shift, places, band)
        band[:, 0] = lifted(band[:, 0].copy())
        with one_blas_thread:
            if not (factorise_in_place(band, True) and is_sound(band[:, 0].copy())):
                return None
        starts = np.arange(size, dtype=np.int64) * self.width
        return Factor(self.order, starts, self.heights, None, band.ravel())


class Sparse(Method):
    """SuperLU without pivoting gives U = DLᴴ, so L√D is the Cholesky factor."""

    name = "sparse Cholesky"

    def __init__(self, matrix: Rows, mass: Rows, width: int) -> None:
        """Guess the cost from the band's width, as nested dissection would give it on a mesh."""
        self.matrix, self.mass = matrix, mass
        self.size = size = len(matrix.starts) - 1
        self.order: Array | None = None  # once SuperLU has found it
        cycles = (max(len(matrix.values), len(mass.values)) - 3 * size) / 2
        width = min(width, 2 + int(max(cycles, 0)) // 8)  # a near tree has small separators
        self.is_certain = width**2 <= FLAT * size and size * width < MOST_UNCOUNTED
        self.ordering_work = 3e5 + 300 * size + 25 * len(matrix.values) + 10.0 * width**2
        entries = len(matrix.values) / 2 + 1.5 * size * math.log2(width) + 4.0 * width**2
        self.expect(min(entries, size * width), width**2 * min(6.0 * width, size / 2))

    def expect(self, entries: float, flops: float) -> None:
        parts = self.matrix.values.itemsize // 8
        self.flops = flops
        self.work = self.ordering_work + 250 * self.size + parts * (55 * entries + 0.3 * flops)
        self.solve_work = 15 * self.size + 1.9 * parts**2 * entries
        self.peak_bytes = 5 * (4 + 8 * parts) * entries  # L and U, each twice, and room to grow

    def count_fill(self, most_bytes: float) -> None:
        """Replace the guess by the truth."""
        pattern = abs(self.matrix.as_scipy()) + abs(self.mass.as_scipy())
        pattern.data[:] = 1
        pattern = pattern + sparse_diagonal(np.diff(pattern.indptr) + 1.0)
        places = minimum_degree_places(pattern)
        self.order = inverse_of(places)
        most = min(most_bytes / 60, 2**30)
        starts, columns = (np.asarray(part, np.int32) for part in (pattern.indptr, pattern.indices))
        counts = column_counts(starts, columns, places, most)
        self.is_certain = True
        if counts is None:
            self.expect(math.inf, math.inf)
        else:
            self.expect(counts.sum(), np.square(counts).sum())

    def factorise(self, shift: float) -> Factor | None:
        shifted = sparse_shifted(self.matrix, self.mass, shift)
        diagonal = shifted.diagonal().real
        if diagonal.min() < 0:
            return None
        if diagonal.min() > 0:  # all its entries are stored
            rows = np.repeat(np.arange(self.size, dtype=np.int32), np.diff(shifted.indptr))
            shifted.data[shifted.indices == rows] = lifted(diagonal)
        else:
            shifted = shifted + sparse_diagonal(lifted(diagonal) - diagonal)
        # Panels pay on long columns.
        options: dict[str, Any] = {"panel_size": 1 if self.flops < 1e4 * self.size else 8}
        if self.order is not None:
            shifted, options["permc_spec"] = shifted[self.order][:, self.order], "NATURAL"
        if (factors := ldl(shifted, **options)) is None:
            return None
        pivots, lower = factors.U.diagonal(), factors.L
        if not is_sound(pivots):
            return None
        if not np.array_equal(lower.indices[lower.indptr[:-1]], np.arange(self.size)):
            lower.sort_indices()
        order = inverse_of(factors.perm_c)
        self.order = order = order if self.order is None else self.order[order]
        counts = np.diff(lower.indptr).astype(np.int32)
        values = lower.data[: lower.indptr[-1]]
        values *= np.repeat(np.sqrt(pivots.real), counts)
        rows = np.asarray(lower.indices, np.int32)
        return Factor(order, lower.indptr[:-1].astype(np.int64), counts - 1, rows, values)
