"""Seeded Hermitian matrices of many patterns, for the tests of the factorisation."""

import numpy as np
import scipy.sparse as sp

from benchmarks.problems import matrices


def random_graph(n, degree, rng):
    ends = rng.integers(n, size=(2, int(degree * n / 2)))
    return sp.csr_array((np.ones(ends.shape[1]), tuple(ends)), (n, n))


def with_hubs(rng):
    graph = random_graph(500, 2, rng).tolil()
    graph[7, :], graph[300, ::2], graph[11, ::9] = 1, 1, 1
    return graph


PATTERNS = {
    "one row": lambda rng: sp.identity(1),
    "diagonal": lambda rng: sp.identity(40),
    "chain": lambda rng: matrices.second_difference(300),
    "star": lambda rng: sp.csr_array((np.ones(200), (np.zeros(200, int), range(200))), (200, 200)),
    "forest": lambda rng: random_graph(400, 1, rng),
    "surface": lambda rng: matrices.grid_laplacian(23, 19),
    "solid": lambda rng: matrices.grid_laplacian(9, 8, 10),
    "three unknowns a node": lambda rng: sp.kron(matrices.grid_laplacian(6, 5, 7), np.ones((3, 3))),
    "expander": lambda rng: random_graph(700, 7, rng),
    "hubs": with_hubs,
    "two parts": lambda rng: sp.block_diag([random_graph(150, 5, rng), np.ones((140, 140))]),
    "full": lambda rng: np.ones((270, 270)),
}


def hermitian_on(pattern, diagonal, dtype, seed=0):
    """Random values on the pattern. `diagonal` is "dominant", "random", "half zero" or "zero"."""
    rng = np.random.default_rng(seed)
    graph = sp.csr_array(PATTERNS[pattern](rng))
    upper = sp.triu(abs(graph) + abs(graph.T), 1, format="csr").astype(dtype)
    upper.eliminate_zeros()
    upper.data[:] = rng.standard_normal(upper.nnz)
    if dtype is complex:
        upper.data += 1j * rng.standard_normal(upper.nnz)
    matrix, n = upper + upper.conj().T, upper.shape[0]
    entries = {
        "dominant": np.ravel(abs(matrix).sum(axis=1)) + 0.01,
        "random": rng.standard_normal(n),
        "half zero": rng.standard_normal(n) * (rng.random(n) < 0.5),
        "zero": np.zeros(n),
    }[diagonal]
    matrix = sp.csr_array(matrix + sp.diags(entries))
    matrix.eliminate_zeros()
    return matrix


def backward_error(matrix, factor, count=3):
    """Of solves with right sides in the range of the matrix."""
    rng = np.random.default_rng(1)
    wanted = rng.standard_normal((matrix.shape[0], count)).astype(matrix.dtype)
    if matrix.dtype.kind == "c":
        wanted += 1j * rng.standard_normal(wanted.shape)
    sides = matrix @ wanted
    solution = factor.solve(sides)
    return abs(matrix @ solution - sides).max() / ((abs(matrix) @ abs(solution)).max() or 1)
