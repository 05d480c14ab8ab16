"""Test matrices: generated families, and public ones from the folder that RCG_MATRICES names."""

import os
from functools import reduce
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp
from scipy.spatial import KDTree


def folder():
    name = os.environ.get("RCG_MATRICES")
    return Path(name) if name else None


def load(name):
    """Return a Matrix Market file as a CSR array, or None if it is not there."""
    paths = [folder() / f"{name}{suffix}" for suffix in (".mtx", ".mtx.gz")] if folder() else []
    for path in filter(Path.exists, paths):
        matrix = sp.csr_array(scipy.io.mmread(path))
        return matrix.astype(np.result_type(matrix.dtype, float))
    return None


def diagonal(n):
    """diag(1, …, n)."""
    return sp.diags(np.arange(1.0, n + 1), format="csr")


def second_difference(n):
    """tridiag(−1, 2, −1)."""
    return sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(n, n), format="csr")


def second_difference_eigenvalues(n):
    return 4 * np.sin(np.arange(1, n + 1) * np.pi / (2 * (n + 1))) ** 2


def path_laplacian(n):
    """Its eigenvalues are 4·sin²(jπ/2n) for j = 0, …, n − 1."""
    ends = np.zeros(n)
    ends[[0, -1]] = 1
    return sp.csr_matrix(second_difference(n) - sp.diags(ends))


def grid_laplacian(*shape):
    """The finite-difference Laplacian of a box with fixed walls."""
    lines = map(second_difference, shape)
    return sp.csr_array(reduce(lambda a, b: sp.kronsum(a, b, format="csr"), lines))


def grid_eigenvalues(*shape):
    lines = map(second_difference_eigenvalues, shape)
    return np.sort(reduce(np.add.outer, lines), axis=None)


def dense_uniform(n, rng=0):
    matrix = np.random.default_rng(rng).random((n, n))
    return (matrix + matrix.T) / 2


def dense_gaussian(n, rng=0):
    matrix = np.random.default_rng(rng).standard_normal((n, n))
    return (matrix + matrix.T) / 2


def random_band(n, offsets=(1, 2, 50, 1000), rng=0):
    """Gaussian entries on a few diagonals, so that no value can be stored shorter."""
    entries = np.random.default_rng(rng).standard_normal((1 + len(offsets), n))
    upper = sp.dia_matrix((entries, (0, *offsets)), shape=(n, n)).tocsr()
    return sp.csr_array(upper + upper.T)


def heisenberg_ring(spins):
    """Σ Sᵢ·Sᵢ₊₁ for spins ½ on a ring."""
    states = np.arange(2**spins)
    energy = np.zeros(len(states))
    rows, columns = [], []
    for site in range(spins):
        pair = 1 << site | 1 << (site + 1) % spins
        opposed = ((states & pair) != 0) & ((states & pair) != pair)
        energy += np.where(opposed, -0.25, 0.25)
        rows.append(states[opposed])
        columns.append(states[opposed] ^ pair)
    rows, columns = np.concatenate(rows), np.concatenate(columns)
    flips = sp.coo_matrix((np.full(len(rows), 0.5), (rows, columns)), shape=(len(states),) * 2)
    return sp.csr_array(flips + sp.diags(energy))


def anderson_lattice(*shape, disorder=4.0, rng=0):
    """A box Laplacian plus a potential drawn uniformly from ±disorder/2."""
    laplacian = grid_laplacian(*shape)
    potential = disorder * (np.random.default_rng(rng).random(laplacian.shape[0]) - 0.5)
    return sp.csr_array(laplacian + sp.diags(potential))


def magnetic_lattice(side, rng=0):
    """A square lattice with a random phase on every bond: complex Hermitian."""
    bonds = sp.triu(grid_laplacian(side, side), 1, format="csr").astype(complex)
    bonds.data *= np.exp(2j * np.pi * np.random.default_rng(rng).random(bonds.nnz))
    return sp.csr_array(bonds + bonds.conj().T + 4 * sp.identity(side**2))


def neighbour_graph(n, neighbours=8, rng=0):
    """The Laplacian of the nearest-neighbour graph of random points in a cube."""
    points = np.random.default_rng(rng).random((n, 3))
    columns = KDTree(points).query(points, neighbours + 1)[1][:, 1:].ravel()
    rows = np.repeat(np.arange(n), neighbours)
    edges = sp.csr_matrix((np.ones(len(rows)), (rows, columns)), shape=(n, n))
    edges = edges.maximum(edges.T)
    return sp.csr_array(sp.diags(np.ravel(edges.sum(axis=1))) - edges)


def random_hermitian(n, seed=0, dtype=float):
    rng = np.random.default_rng(seed)
    matrix = rng.standard_normal((n, n))
    if dtype is complex:
        matrix = matrix + 1j * rng.standard_normal((n, n))
    return (matrix + matrix.conj().T) / 2


def random_definite(n, seed=0, dtype=float):
    matrix = random_hermitian(n, seed, dtype)
    return matrix @ matrix / n + np.eye(n)


def with_phases(matrix, seed=0):
    """A complex matrix with the same eigenvalues. One seed gives one change of basis."""
    phases = sp.diags(np.exp(2j * np.pi * np.random.default_rng(seed).random(matrix.shape[0])))
    turned = phases @ matrix @ phases.conj()
    turned = (turned + turned.conj().T) / 2
    return sp.csr_array(turned) if sp.issparse(matrix) else turned


def banded_mass(n):
    return sp.csr_array(sp.diags([0.2, np.linspace(1, 2, n), 0.2], [-1, 0, 1], shape=(n, n)))


def expander(n, degree=3):
    """The Laplacian of a union of random cycles."""
    rng = np.random.default_rng(0)
    cycles = np.array([rng.permutation(n) for _ in range(degree)])
    ends = cycles.ravel(), np.roll(cycles, 1, axis=1).ravel()
    edges = sp.csr_array((np.ones(cycles.size), ends), (n, n))
    return sp.csr_array(2 * degree * sp.identity(n) - edges - edges.T)


def blockaded_ring(atoms):
    """The PXP model: H flips one atom of a ring in which no two neighbours are excited."""
    states = np.arange(2**atoms)
    states = states[states & (states >> 1 | (states & 1) << (atoms - 1)) == 0]
    flipped = (states[:, None] ^ 1 << np.arange(atoms)).ravel()
    is_allowed, rows = np.isin(flipped, states), np.repeat(np.arange(len(states)), atoms)
    places = rows[is_allowed], np.searchsorted(states, flipped[is_allowed])
    return sp.csr_array((np.ones(is_allowed.sum()), places))


def lieb_lattice(side):
    """Hopping between the corners and edges of a periodic square lattice: a third of it is flat."""
    ring = sp.identity(side) + sp.diags([1.0, 1.0], [1, 1 - side], shape=(side, side))
    hops = sp.vstack([sp.kron(ring, sp.identity(side)), sp.kron(sp.identity(side), ring)])
    return sp.csr_array(sp.bmat([[None, hops.T], [hops, None]]))
