"""Random matrices for the campaigns: small dense ones, and large ones of known spectrum."""

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator


def draw_spectrum(rng, n):
    kind = rng.choice(["indefinite", "clustered", "repeated", "graded", "singular"])
    values = np.sort(rng.standard_normal(n))
    few = min(n, rng.integers(2, 6))
    if kind == "clustered":
        values[:few] = values[0] + 10 ** rng.uniform(-14, -2) * rng.random(few)
    elif kind == "repeated":
        values = rng.choice(values[:: max(1, n // few)], n)
    elif kind == "graded":
        values = np.geomspace(10 ** rng.uniform(-6, -1), 1, n)
    elif kind == "singular":
        values = np.abs(values)
        values[: rng.integers(1, few + 1)] = 0
    return str(kind), values


def draw_entries(rng, shape, dtype):
    entries = rng.standard_normal(shape)
    return entries + 1j * rng.standard_normal(shape) if dtype is complex else entries


def with_spectrum(rng, values, dtype):
    frame = np.linalg.qr(draw_entries(rng, (len(values),) * 2, dtype))[0]
    return (frame * values) @ frame.conj().T


def draw_matrix(rng, n, dtype):
    structure = rng.choice(["full", "full", "diagonal", "blocks", "mirrored", "sparse"])
    kind, values = draw_spectrum(rng, n)
    values = rng.permutation(values)
    if structure == "diagonal":
        matrix = np.diag(values).astype(dtype)
    elif structure == "blocks":  # of any sizes, down to single rows
        blocks = np.split(values, np.unique(rng.integers(1, max(n, 2), 3))) if n > 1 else [values]
        matrix = scipy.linalg.block_diag(*(with_spectrum(rng, part, dtype) for part in blocks))
    elif structure == "mirrored":  # every eigenvector is even or odd under reversal
        mirror = np.linalg.eigh(np.eye(n)[::-1])[1]
        halves = [
            with_spectrum(rng, part, dtype) for part in np.split(values, [n // 2]) if len(part)
        ]
        matrix = mirror @ scipy.linalg.block_diag(*halves) @ mirror.T
    elif structure == "sparse":
        kind = "random"
        matrix = draw_entries(rng, (n, n), dtype) * (rng.random((n, n)) < 3 / n)
        matrix += np.diag(values * 10 ** rng.uniform(-1, 3))
    else:
        matrix = with_spectrum(rng, values, dtype)
    return f"{structure} {kind}", (matrix + matrix.conj().T) / 2


def draw_mass(rng, n, dtype):
    values = 10 ** rng.uniform(0, rng.uniform(0, 3), n)
    mass = np.diag(values) if rng.random() < 0.5 else with_spectrum(rng, values, dtype)
    return (mass + mass.conj().T) / 2


def draw_gram(rng, n, dtype):
    shape = (rng.choice([n, rng.integers(1, 2 * n + 1)]), n)
    data = (
        1.0 * rng.integers(2, size=shape) if rng.random() < 0.6 else draw_entries(rng, shape, dtype)
    )
    return data.conj().T @ data


def draw_covariance(rng, n, dtype):
    data = draw_entries(rng, (rng.integers(2, n + 3), n), dtype)
    return np.atleast_2d(np.cov(data * 10 ** rng.uniform(0, rng.uniform(0, 2), n), rowvar=False))


def draw_graph(rng, n, dtype):
    weights = np.triu(rng.random((n, n)) < rng.uniform(1, 8) / n, 1).astype(float)
    if rng.random() < 0.5:
        weights *= rng.uniform(0.1, 1, (n, n))
    component = rng.integers(rng.choice([1, 1, 2, 4]), size=n)
    weights = (weights + weights.T) * (component[:, None] == component)
    degrees = weights.sum(axis=1)
    laplacian = np.diag(degrees) - weights
    roots = np.sqrt(np.where(degrees > 0, degrees, 1))
    return (weights, laplacian, laplacian / np.outer(roots, roots))[rng.integers(3)]


def draw_kernel(rng, n, dtype):
    points = rng.standard_normal((n, rng.integers(1, 6)))
    squares = ((points[:, None] - points) ** 2).sum(axis=2)
    kernel = np.exp(-(10 ** rng.uniform(-1, 2)) * squares ** rng.choice([0.5, 1]))
    if rng.random() < 0.5:  # centred, as in kernel PCA
        means = kernel.mean(axis=0)
        kernel = kernel - (means[:, None] + means) + means.mean()
    return kernel


def operator(apply, n, dtype):
    """`apply` takes a block of columns."""
    return LinearOperator((n, n), lambda x: apply(x.reshape(n, 1)), matmat=apply, dtype=dtype)


def draw_large(rng, n, dtype):
    """A label, a matrix of about n rows, and its spectrum, whose two ends are well gapped."""
    kind = str(rng.choice(["Kronecker sum", "block diagonal", "reflected", "outlier"]))
    if kind == "Kronecker sum":
        sides = [draw_gapped(rng, int(np.sqrt(n))) for _ in range(2)]
        matrix = sp.kronsum(*(rotate_pairs(rng, side) for side in sides))
        values = np.add.outer(*sides).ravel()
    elif kind == "outlier":  # alone beside one huge cluster
        values = 1 + rng.choice([0, 1e-9]) * rng.random(n)
        values[rng.choice(n, 2, replace=False)] += 10 ** rng.uniform(-5, -1) * np.array([-1, 1])
        matrix = rotate_pairs(rng, values)
    else:
        values = draw_gapped(rng, n)
        if kind == "reflected":
            return kind, reflect(rng, values, dtype), np.sort(values)
        matrix = rotate_pairs(rng, values)
    n = len(values)
    phases = np.exp(2j * np.pi * rng.random(n)) if dtype is complex else rng.choice([-1.0, 1.0], n)
    unitary = sp.csr_array((phases, (np.arange(n), rng.permutation(n))))
    return kind, sp.csr_array(unitary @ matrix @ unitary.conj().T), np.sort(values)


def draw_gapped(rng, n):
    """A bulk in (-1, 1), and four values beyond each end that may repeat."""
    ends = np.array([[-1], [1]]) * (1 + 0.5 * rng.integers(1, 7, (2, 4)))
    return rng.permutation(np.r_[ends.ravel(), rng.uniform(-1, 1, n - 8)])


def rotate_pairs(rng, values):
    """A sparse matrix of 2 × 2 blocks with these eigenvalues."""
    n = len(values)
    first = np.arange(0, n - 1, 2)
    angles = rng.uniform(0, np.pi, len(first))
    cosines, sines = np.ones(n), np.zeros(n - 1)
    cosines[first] = cosines[first + 1] = np.cos(angles)
    sines[first] = np.sin(angles)
    rotation = sp.diags([sines, cosines, -sines], offsets=[-1, 0, 1], format="csr")
    return rotation @ sp.diags(values) @ rotation.T


def reflect(rng, values, dtype):
    """H diag(values) H as an operator, where H reflects in two orthogonal directions."""
    normals = np.linalg.qr(draw_entries(rng, (len(values), 2), dtype))[0]

    def mirror(block):
        return block - normals @ (2 * (normals.conj().T @ block))

    return operator(lambda block: mirror(values[:, None] * mirror(block)), len(values), dtype)
