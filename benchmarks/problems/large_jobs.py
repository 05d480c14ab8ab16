"""Meshes and graphs of 100000 to 300000 rows, in real units. Each builder returns A and B.

The irregular ones are numbered at random, as mesh generators and data sets leave them.
"""

from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.spatial import Delaunay

from benchmarks.problems import matrices
from benchmarks.problems.awkward_jobs import open_chain
from benchmarks.problems.job_matrices import (
    closed_surface,
    embedding,
    plate,
    prepared,
    steel,
    swiss_roll,
)

SOUND_SPEED = 343.0  # m/s


def shuffled(pair):
    order = np.random.default_rng(0).permutation(pair[0].shape[0])
    return tuple(None if M is None else sp.csr_array(M)[order][:, order] for M in pair)


def solid(clamped):
    """A block of 80 × 20 × 18 cm in hexahedra."""
    from skfem import MeshHex

    edges = np.linspace(0, 0.8, 85), np.linspace(0, 0.2, 22), np.linspace(0, 0.18, 19)
    return steel(MeshHex.init_tensor(*edges), (lambda x: x[0] == 0) if clamped else None)


def sheet():
    """3 m by 1 m in plane strain, held at one end."""
    from skfem import MeshQuad

    mesh = MeshQuad.init_tensor(np.linspace(0, 3, 481), np.linspace(0, 1, 161))
    return steel(mesh, lambda x: x[0] == 0)


def room(shape=(66, 53, 42), spacing=0.08):
    """The air in a room with hard walls, on the Delaunay tetrahedra of a shaken lattice."""
    from skfem import Basis, ElementTetP1, MeshTet
    from skfem.models.poisson import laplace, mass

    points = np.indices(shape).reshape(3, -1).T.astype(float)
    is_inside = (points > 0) & (points < np.array(shape) - 1)
    points += is_inside * np.random.default_rng(0).uniform(-0.3, 0.3, points.shape)
    cells = Delaunay(points).simplices
    volumes = np.abs(np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]))
    cells = np.ascontiguousarray(cells[volumes > 1e-9].T)
    basis = Basis(MeshTet(np.ascontiguousarray(spacing * points.T), cells), ElementTetP1())
    return shuffled((SOUND_SPEED**2 * laplace.assemble(basis), mass.assemble(basis)))


def shell():
    """A cylinder of 1 m radius, 3 m length and 5 mm thickness, one hexahedron thick."""
    from skfem import MeshHex

    box = MeshHex.init_tensor(
        np.array([1, 1.005]), np.linspace(0, 1.9 * np.pi, 201), np.linspace(0, 3, 101)
    )
    radius, angle, height = box.p
    points = np.array([radius * np.cos(angle), radius * np.sin(angle), height])
    return steel(MeshHex(points, box.t), lambda x: x[2] == 0)


def conduction(side=47):
    """A cube whose conductivity varies over two orders, with its faces held cold."""
    step = sp.diags([1.0, -1.0], [0, -1], shape=(side + 1, side))
    same, rng, total = sp.identity(side), np.random.default_rng(0), 0
    for factors in ((step, same, same), (same, step, same), (same, same, step)):
        gradient = sp.kron(sp.kron(*factors[:2]), factors[2], format="csr")
        total = total + gradient.T @ sp.diags(100 ** rng.random(gradient.shape[0])) @ gradient
    return total * (side + 1) ** 2, None


def schrodinger(side=56):
    """−Δ/2 + V in atomic units, for three soft nuclei in a box of 20 bohr. V is negative."""
    line, step = np.linspace(-10, 10, side + 2, retstep=True)
    places = np.stack(np.meshgrid(*[line[1:-1]] * 3), axis=-1).reshape(-1, 3)
    nuclei = ((0, 0, 0.3), (1.4, 0.2, -1), (-1.5, 0.9, -0.8))
    potential = -sum(2 / np.sqrt(0.5 + np.sum((places - at) ** 2, axis=1)) for at in nuclei)
    return matrices.grid_laplacian(side, side, side) / (2 * step**2) + sp.diags(potential), None


def diffusion_map(n=100_000):
    """The normalised affinities of points in a cube of ten dimensions."""
    points = np.random.default_rng(0).random((n, 10)) * np.linspace(1, 0.4, 10)
    return sp.identity(n) - embedding(points)[0], None


def scale_free_graph(n=300_000):
    import networkx as nx

    graph = nx.barabasi_albert_graph(n, 5, seed=0)
    return shuffled((nx.to_scipy_sparse_array(graph, dtype=float), None))


def honeycomb(length, width):
    """Hopping on a graphene ribbon with zigzag edges, in a weak field: complex, zero diagonal."""
    sites = np.arange(length * width).reshape(length, width)
    x, y = np.indices(sites.shape)
    rungs = ((x + y) % 2 == 0) & (y < width - 1)
    first = np.r_[sites[:-1].ravel(), sites[rungs]]
    second = np.r_[sites[1:].ravel(), sites[rungs] + 1]
    phases = np.r_[np.exp(1e-3j * y[:-1].ravel()), np.ones(rungs.sum())]
    hops = sp.csr_array((-2.7 * phases, (first, second)), shape=(sites.size,) * 2)
    return sp.csr_array(hops + hops.conj().T)


def stokes(cells=110):
    """Flow in a square cavity, on Taylor–Hood triangles: a saddle point."""
    import skfem
    from skfem.models.general import divergence
    from skfem.models.poisson import vector_laplace

    mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, cells + 1)] * 2)
    velocity = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()))
    pressure = velocity.with_element(skfem.ElementTriP1())
    free = velocity.complement_dofs(velocity.get_dofs())
    viscous = vector_laplace.assemble(velocity)[free][:, free]
    constraint = divergence.assemble(velocity, pressure)[1:][:, free]
    return sp.bmat([[viscous, constraint.T], [constraint, None]]), None


RECIPES = {
    "clamped solid": partial(solid, clamped=True),
    "free large solid": partial(solid, clamped=False),
    "room": room,
    "large plate": partial(plate, 200, 160),
    "shell": shell,
    "triangle mesh": lambda: shuffled(closed_surface(200_000)),
    "neighbour graph": lambda: embedding(swiss_roll(200_000)),
    "sheet": sheet,
    "conduction": conduction,
    "large conduction": partial(conduction, 100),
    "Schrödinger": schrodinger,
    "diffusion map": diffusion_map,
    "large scale-free graph": scale_free_graph,
    "spin chain": partial(open_chain, 20),
    "lattice": lambda: (matrices.anderson_lattice(400, 400), None),
    "graphene": lambda: (honeycomb(1000, 120), None),
    "Stokes flow": stokes,
}
BUILDERS = {name: partial(prepared, name, make) for name, make in RECIPES.items()}
