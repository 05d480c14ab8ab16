"""Matrices for the calls that lie beside the usual ones. Each builder returns A and B."""

from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from benchmarks.problems import large_pencils, matrices
from benchmarks.problems.job_matrices import embedding, plate, prepared, steel


def bilinear_elements(*shape):
    pencil = large_pencils.kronecker_sum(*map(large_pencils.linear_elements, shape))
    return pencil.A, pencil.B


def torus(side):
    ring = large_pencils.ring(side).A
    return sp.kronsum(sp.kronsum(ring, ring), ring), None


def with_spectrum(values, masses=None):
    """A sparse pencil with these eigenvalues and this diagonal B."""
    rng = np.random.default_rng(0)
    frame = large_pencils.draw_frame(rng, len(values))
    frame = frame if masses is None else sp.diags(np.sqrt(masses)) @ frame
    A = frame @ sp.diags(rng.permutation(values)) @ frame.T
    return (A + A.T) / 2, None if masses is None else sp.diags(masses)


def isolated_value():
    return with_spectrum(np.r_[np.linspace(0.001, 0.999, 1690), np.geomspace(10, 1e5, 10)])


def four_values():
    values = np.repeat([0.2, 0.5, 0.7, 1.0], [25, 40, 60, 1475])
    return with_spectrum(values, np.linspace(0.5, 3, len(values)))


def cavity(cells=8):
    """Maxwell's equations in a conducting box, on edge elements. Gradients are its null space."""
    import skfem
    from skfem.helpers import curl, dot

    edges = (np.linspace(0, length, cells + 1) for length in (np.pi, 0.9 * np.pi, 0.8 * np.pi))
    basis = skfem.Basis(skfem.MeshTet.init_tensor(*edges), skfem.ElementTetN0())
    stiffness = skfem.BilinearForm(lambda u, v, _: dot(curl(u), curl(v))).assemble(basis)
    mass = skfem.BilinearForm(lambda u, v, _: dot(u, v)).assemble(basis)
    return skfem.condense(stiffness, mass, D=basis.get_dofs(), expand=False)


def plate_in_shear(side=56):
    """The stiffness of a clamped plate, and the indefinite one of a shear of 1 N/m."""
    import skfem

    mesh = skfem.MeshTri.init_tensor(np.linspace(0, 1, side), np.linspace(0, 0.8, side))
    basis = skfem.Basis(mesh, skfem.ElementTriMorley())
    shear = skfem.BilinearForm(lambda u, v, _: u.grad[0] * v.grad[1] + u.grad[1] * v.grad[0])
    geometric = skfem.condense(shear.assemble(basis), D=basis.get_dofs(), expand=False)
    return plate(side, side)[0], geometric


def plane_waves(side=24):
    """−Δ/2 + V in a periodic cell with three wells, by Fourier transforms."""
    shape, waves = (side,) * 3, 2 * np.pi * np.fft.fftfreq(side, 10 / side)
    kinetic = sum(np.meshgrid(waves**2, waves**2, waves[: side // 2 + 1] ** 2, indexing="ij")) / 2
    places = np.moveaxis(np.indices(shape), 0, -1) * (10 / side)
    wells = ((3, 4, 5), (6, 5, 4.5), (5, 7, 6))
    potential = -sum(4 * np.exp(-np.sum((places - well) ** 2, axis=-1) / 2) for well in wells)

    def multiply(vector):
        field = vector.reshape(shape)
        moved = np.fft.irfftn(kinetic * np.fft.rfftn(field), shape, (0, 1, 2))
        return (moved + potential * field).ravel()

    return LinearOperator((side**3,) * 2, multiply, dtype=float), None


def separate_clusters():
    from sklearn.datasets import make_blobs

    return embedding(make_blobs(8000, 10, centers=6, random_state=0)[0])


def digits_kernel():
    from sklearn.datasets import load_digits
    from sklearn.metrics.pairwise import rbf_kernel
    from sklearn.preprocessing import KernelCenterer

    return KernelCenterer().fit_transform(rbf_kernel(load_digits().data, gamma=1e-3)), None


def singular_band(n=1500):
    """A difference matrix, which has the constants as its null space, with rows of many sizes."""
    return sp.diags(np.geomspace(1e-3, 1e3, n)) @ matrices.path_laplacian(n), None


def open_chain(spins=15):
    """The Ising chain in a tilted field."""
    states = np.arange(2**spins)
    up = 2.0 * (states[:, None] >> np.arange(spins) & 1) - 1
    energies = -np.sum(up[:, 1:] * up[:, :-1], axis=1) - 0.3 * up.sum(axis=1)
    places = np.repeat(states, spins), (states[:, None] ^ 1 << np.arange(spins)).ravel()
    return sp.csr_array((np.full(spins * len(states), -1.1), places)) + sp.diags(energies), None


def social_graph():
    import networkx as nx

    graph = nx.powerlaw_cluster_graph(30_000, 8, 0.4, seed=1)
    return nx.to_scipy_sparse_array(graph, dtype=float), None


def slender_beam():
    """3 m by 3 cm by 2 cm, held at one end."""
    from skfem import MeshHex

    edges = np.linspace(0, 3, 301), np.linspace(0, 0.03, 4), np.linspace(0, 0.02, 3)
    return steel(MeshHex.init_tensor(*edges), lambda x: x[0] == 0)


RECIPES = {
    "bilinear elements": partial(bilinear_elements, 70, 61),
    "torus": partial(torus, 17),
    "isolated value": isolated_value,
    "four values": four_values,
    "cavity": cavity,
    "plate in shear": plate_in_shear,
    "separate clusters": separate_clusters,
    "digits kernel": digits_kernel,
    "singular band": singular_band,
    "open chain": open_chain,
    "social graph": social_graph,
    "slender beam": slender_beam,
    "blockaded ring": lambda: (matrices.blockaded_ring(16), None),
}
BUILDERS = {name: partial(prepared, name, make) for name, make in RECIPES.items()}
BUILDERS["plane waves"] = plane_waves  # a function cannot be kept in the cache
