"""Sparse pencils whose eigenvalues and eigenvectors are all known, by the name of the structure."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.problems.matrices import second_difference, second_difference_eigenvalues

MOST_COPIES = 60
MOST_SOLID_ROWS = 5000  # a factor of a larger 3-D grid takes seconds


@dataclass(frozen=True)
class Pencil:
    """`values` are the finite eigenvalues but for those of penalties, in no order."""

    A: Any
    B: Any
    values: np.ndarray
    vectors: Callable[[np.ndarray], np.ndarray]  # B-orthonormal columns, for indices of `values`
    unit: float  # rounding may move any eigenvalue, even 0, by some eps times this

    @property
    def rows(self) -> int:
        return self.A.shape[0]


def diagonal_of(entries: np.ndarray) -> Any:
    return sp.csr_array(sp.diags(entries))


def identity(n: int) -> Any:
    return diagonal_of(np.ones(n))


def draw_values(rng: Generator, spectrum: str, n: int) -> np.ndarray:
    """n values, ascending and not negative. They thin out towards the ends."""
    if spectrum == "graded values":
        return np.geomspace(1, 10 ** rng.uniform(6, 16), n)
    values = np.sort(rng.standard_normal(n))
    values = 0.05 + (values - values[0]) / np.ptp(values)
    most = min(MOST_COPIES, n // 8)
    if spectrum in ("repeated", "clustered"):  # in groups throughout, so that any k splits one
        sizes = rng.integers(1, rng.choice([4, most // 3, most]) + 1, n)
        values = values[np.repeat(np.cumsum(sizes) - sizes, sizes)[:n]]
    if spectrum == "clustered":
        values = values + 10 ** rng.uniform(-13, -4) * rng.random(n)
    elif spectrum == "four values":
        copies = rng.integers(2, most + 1, 3)
        copies = np.insert(copies, rng.integers(1, 4), n - copies.sum())
        values = np.repeat(np.cumsum(rng.uniform(0.1, 0.4, 4)), copies)
    elif spectrum == "null space":
        values[: rng.integers(1, most + 1)] = 0
    elif spectrum == "outliers":
        values[-10:] = np.geomspace(10, 10 ** rng.uniform(2, 5), 10)
    return np.sort(values)


def givens_layer(rng: Generator, n: int, stride: int, first: int) -> Any:
    """Rotations by random angles in disjoint planes (i, i + stride)."""
    upper = np.arange(first, n - stride)
    upper = upper[(upper - first) // stride % 2 == 0]
    angles, cosines = rng.uniform(0, 2 * np.pi, len(upper)), np.ones(n)
    cosines[upper] = cosines[upper + stride] = np.cos(angles)
    sines = sp.csr_array((np.sin(angles), (upper, upper + stride)), shape=(n, n))
    return diagonal_of(cosines) + sines - sines.T


def draw_frame(rng: Generator, n: int, is_local: bool = False) -> Any:
    """A sparse orthogonal matrix that links all rows, as a chain or as a strip."""
    frame = givens_layer(rng, n, 1, 0) @ givens_layer(rng, n, 1, 1)
    if not is_local and rng.random() < 0.5:
        frame = frame @ givens_layer(rng, n, int(rng.integers(2, 20)), 0)
    return sp.csc_array(frame)


def rotations(rng: Generator, n: int, spectrum: str) -> Pencil:
    """Graded values mix only with their neighbours, so the entries still determine the least."""
    values, is_graded = draw_values(rng, spectrum, n), spectrum == "graded values"
    values = values if is_graded else rng.permutation(values)
    frame = draw_frame(rng, n, is_graded)
    A = frame @ diagonal_of(values) @ frame.T
    unit = 1.0 if is_graded else values.max()
    return Pencil(A, identity(n), values, lambda which: frame[:, which].toarray(), unit)


def bipartite(rng: Generator, n: int, spectrum: str) -> Pencil:
    """[[0, J], [Jᵀ, 0]] for a tall J = USVᵀ. The values are S, −S, and 0 for each spare row."""
    spare = int(rng.integers(0, min(MOST_COPIES, n // 8) + 1))
    columns = (n - spare + 1) // 2
    singular = rng.permutation(draw_values(rng, spectrum, columns))
    U, V = draw_frame(rng, columns + spare), draw_frame(rng, columns)
    left = U[:, :columns]
    J = left @ diagonal_of(singular) @ V.T
    half = np.sqrt(0.5)
    blocks = [[half * left, half * left, U[:, columns:]], [half * V, -half * V, None]]
    frame = sp.csc_array(sp.bmat(blocks))
    values = np.r_[singular, -singular, np.zeros(spare)]
    A, B = sp.csr_array(sp.bmat([[None, J], [J.T, None]])), identity(len(values))
    return Pencil(A, B, values, lambda which: frame[:, which].toarray(), singular.max())


def line(n: int) -> Pencil:
    def sines(which: np.ndarray) -> np.ndarray:
        turns = np.outer(np.arange(1, n + 1), which + 1) % (2 * n + 2)
        return np.sqrt(2 / (n + 1)) * np.sin(np.pi * turns / (n + 1))

    A = sp.csr_array(second_difference(n))
    return Pencil(A, identity(n), second_difference_eigenvalues(n), sines, 4.0)


def ring(n: int) -> Pencil:
    def waves(which: np.ndarray) -> np.ndarray:
        angles = 2 * np.pi * (np.outer(np.arange(n), which) % n) / n
        return (np.cos(angles) + np.sin(angles)) / np.sqrt(n)

    A = sp.csr_array(second_difference(n) - sp.diags([1.0, 1.0], [1 - n, n - 1], shape=(n, n)))
    return Pencil(A, identity(n), 4 * np.sin(np.pi * np.arange(n) / n) ** 2, waves, 4.0)


def linear_elements(n: int) -> Pencil:
    """The consistent mass tridiag(1, 4, 1)/6 is I − A/6."""
    base = line(n)
    masses = 1 - base.values / 6

    def vectors(which: np.ndarray) -> np.ndarray:
        return base.vectors(which) / np.sqrt(masses[which])

    return Pencil(base.A, base.B - base.A / 6, base.values / masses, vectors, 12.0)


def kronecker_sum(p: Pencil, q: Pencil) -> Pencil:
    def vectors(which: np.ndarray) -> np.ndarray:
        i, j = np.divmod(which, q.rows)
        return (p.vectors(i)[:, None] * q.vectors(j)).reshape(-1, len(which))

    A = sp.csr_array(sp.kron(p.A, q.B, "csr") + sp.kron(p.B, q.A, "csr"))
    B = sp.csr_array(sp.kron(p.B, q.B, "csr"))
    return Pencil(A, B, np.add.outer(p.values, q.values).ravel(), vectors, p.unit + q.unit)


def box(rng: Generator, n: int, side: Callable[[int], Pencil]) -> Pencil:
    """A rectangle or a solid. Equal sides make values repeat, often dozens of times."""
    dimensions = 3 if n <= MOST_SOLID_ROWS and rng.random() < 0.4 else 2
    lengths = 2 + rng.integers(2) * np.arange(dimensions)
    while lengths.prod() < n:
        lengths += 1
    return reduce(kronecker_sum, (side(int(length)) for length in lengths))


def lowered(pencil: Pencil, offset: float) -> Pencil:
    return replace(pencil, A=pencil.A - offset * pencil.B, values=pencil.values - offset)


def hopping_lattice(rng: Generator, n: int) -> Pencil:
    grid = box(rng, n, line)
    return lowered(grid, grid.A.diagonal()[0])


def two_bars(rng: Generator, n: int) -> Pencil:
    """diag(aI, −bI)x = λ·diag(T, T)x. The values of largest size are few, and of both signs."""
    split = int(n * rng.uniform(0.3, 0.7))
    p, q = line(split), line(n - split)
    loads = np.repeat(rng.uniform(0.2, 1, 2) * [1, -1], [p.rows, q.rows])
    stiffness = np.r_[p.values, q.values]

    def vectors(which: np.ndarray) -> np.ndarray:
        parts = p.vectors(which) * (which < split), q.vectors(which - split) * (which >= split)
        return np.vstack(parts) / np.sqrt(stiffness[which])

    B = sp.csr_array(sp.block_diag([p.A, q.A]))
    return Pencil(diagonal_of(loads), B, loads / stiffness, vectors, 1.0)


STRUCTURES: dict[str, Callable[[Generator, int, str], Pencil]] = {
    "rotations": rotations,
    "bipartite": bipartite,
    "chain": lambda rng, n, _: line(n),
    "grid": lambda rng, n, _: box(rng, n, line),
    "torus": lambda rng, n, _: box(rng, n, ring),
    "elements": lambda rng, n, _: box(rng, n, linear_elements),
    "hopping lattice": lambda rng, n, _: hopping_lattice(rng, n),
    "two bars": lambda rng, n, _: two_bars(rng, n),
}
