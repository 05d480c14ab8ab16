"""Changes to a pencil that keep its eigenvalues: congruences, and rows added at its border."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.problems.large_pencils import Pencil, diagonal_of, identity
from benchmarks.problems.random_matrices import draw_entries

Map = Callable[[np.ndarray], np.ndarray]


def mapped(pencil: Pencil, A: Any, B: Any, move: Map) -> Pencil:
    return replace(pencil, A=A, B=B, vectors=lambda which: move(pencil.vectors(which)))


def congruent(pencil: Pencil, G: Any, solve: Map) -> Pencil:
    """GᴴAG and GᴴBG have the vectors G⁻¹x."""
    A, B = (sp.csr_array(G.conj().T @ matrix @ G) for matrix in (pencil.A, pencil.B))
    return mapped(pencil, A, B, solve)


def scaled(pencil: Pencil, scales: np.ndarray) -> Pencil:
    return congruent(pencil, diagonal_of(scales), lambda x: x / scales[:, None])


def with_consistent_mass(rng: Generator, pencil: Pencil) -> Pencil:
    """A bidiagonal G turns the identity into a tridiagonal mass."""
    bands = rng.uniform([[0.1], [1.0]], [[0.4], [2.0]], (2, pencil.rows))
    G = sp.csr_array(sp.diags([bands[0, 1:], bands[1]], [1, 0]))
    return congruent(pencil, G, lambda x: scipy.linalg.solve_banded((0, 1), bands, x))


def shuffled(rng: Generator, pencil: Pencil) -> Pencil:
    order = rng.permutation(pencil.rows)
    A, B = (sp.csr_array(matrix[order][:, order]) for matrix in (pencil.A, pencil.B))
    return mapped(pencil, A, B, lambda x: x[order])


def reflected(rng: Generator, pencil: Pencil, dtype: type) -> Pencil:
    """Dense matrices with no zeros, by a Householder reflection in three directions."""
    normals = np.linalg.qr(draw_entries(rng, (pencil.rows, 3), dtype))[0]

    def mirror(block: np.ndarray) -> np.ndarray:
        return block - normals @ (2 * (normals.conj().T @ block))

    A, B = (mirror(mirror(matrix.toarray()).conj().T) for matrix in (pencil.A, pencil.B))
    return mapped(pencil, A, B, mirror)


def draw_links(rng: Generator, pencil: Pencil, count: int) -> Any:
    """Tie each of `count` new rows to two neighbouring old ones, in proportion to their scale."""
    columns = (rng.choice(pencil.rows - 1, count, replace=False)[:, None] + [0, 1]).ravel()
    masses = pencil.B.diagonal()[columns]
    weights = -rng.uniform(0.3, 1, 2 * count) * np.sqrt(masses)
    return sp.csr_array((weights, (np.arange(2 * count) // 2, columns)), (count, pencil.rows))


def bordered(pencil: Pencil, blocks: list[list[Any]], masses: np.ndarray, tail: Any) -> Pencil:
    """The vectors go on with tail·x in the new rows."""
    A = sp.csr_array(sp.bmat(blocks))
    B = sp.csr_array(sp.block_diag([pencil.B, diagonal_of(masses)]))
    return mapped(pencil, A, B, lambda x: np.vstack([x, tail @ x]))


def with_springs(rng: Generator, pencil: Pencil, stiffness: np.ndarray, mass: float) -> Pencil:
    """[[A + EᵀD⁻¹E, Eᵀ], [E, D]] has the Schur complement A. With a mass, λ moves by λ/D²."""
    links = draw_links(rng, pencil, len(stiffness))
    tail = -diagonal_of(1 / stiffness) @ links
    blocks = [[pencil.A - links.T @ tail, links.T], [links, diagonal_of(stiffness)]]
    return bordered(pencil, blocks, np.full(len(stiffness), mass), tail)


def with_massless_rows(rng: Generator, pencil: Pencil, count: int) -> Pencil:
    return with_springs(rng, pencil, rng.uniform(1, 2, count), 0.0)


def with_penalty_rows(rng: Generator, pencil: Pencil, count: int) -> Pencil:
    return with_springs(rng, pencil, np.full(count, 10.0 ** rng.integers(12, 31)), 1.0)


def with_saddle_point(rng: Generator, pencil: Pencil, count: int) -> Pencil:
    """New rows with mass, and for each a multiplier that holds it at zero."""
    links, one = draw_links(rng, pencil, count), identity(count)
    blocks = [[pencil.A, links.T, None], [links, 2 * one, one], [None, one, None]]
    return bordered(pencil, blocks, np.repeat([1.0, 0.0], count), sp.vstack([0 * links, -links]))


def with_empty_rows(rng: Generator, pencil: Pencil, count: int) -> Pencil:
    blocks = [[pencil.A, None], [None, sp.csr_array((count, count))]]
    return bordered(pencil, blocks, np.zeros(count), sp.csr_array((count, pencil.rows)))


BORDERS: dict[str, Callable[[Generator, Pencil, int], Pencil]] = {
    "penalty rows": with_penalty_rows,
    "saddle point": with_saddle_point,
    "empty rows": with_empty_rows,
}
