"""The matrices of the jobs, built with the libraries that their users build them with.

Every builder returns A and B, where B may be None. A public matrix that is not in the folder
RCG_MATRICES gives None in place of the pair. RCG_BENCH_CACHE may name a folder to keep them in.
"""

import os
import pickle
from functools import partial
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.spatial import ConvexHull

from benchmarks.problems import matrices

YOUNG, POISSON, DENSITY = 210e9, 0.3, 7850.0  # steel, in Pa and kg/m³


def steel(mesh, clamped=None):
    """Stiffness and mass of a solid, without the nodes at which `clamped(x)` holds."""
    import skfem
    from skfem.helpers import dot
    from skfem.models.elasticity import lame_parameters, linear_elasticity

    basis = skfem.Basis(mesh, skfem.ElementVector(mesh.elem()), intorder=2)
    stiffness = linear_elasticity(*lame_parameters(YOUNG, POISSON)).assemble(basis)
    mass = skfem.BilinearForm(lambda u, v, _: DENSITY * dot(u, v)).assemble(basis)
    if clamped is None:
        return stiffness, mass
    return skfem.condense(stiffness, mass, D=basis.get_dofs(clamped), expand=False)


def cantilever():
    """2 m by 5 cm, in plane strain."""
    from skfem import MeshQuad

    mesh = MeshQuad.init_tensor(np.linspace(0, 2, 401), np.linspace(0, 0.05, 11))
    return steel(mesh, lambda x: x[0] == 0)


def bracket():
    """An angle with legs of 12 cm, 6 cm wide and 1.5 cm thick, held at the end of one leg."""
    from skfem import MeshHex

    leg = np.linspace(0, 0.12, 25)
    box = MeshHex.init_tensor(leg, leg, np.linspace(0, 0.06, 13))
    mesh = box.remove_elements(box.elements_satisfying(lambda x: np.minimum(x[0], x[1]) > 0.015))
    return steel(mesh, lambda x: np.isclose(x[1], 0.12))


def free_solid():
    """A block of 30 × 10 × 6 cm that nothing holds."""
    from skfem import MeshHex

    edges = np.linspace(0, 0.3, 31), np.linspace(0, 0.1, 11), np.linspace(0, 0.06, 7)
    return steel(MeshHex.init_tensor(*edges))


def plate(long=56, wide=45):
    """A clamped Kirchhoff plate of 1 m × 0.8 m × 5 mm, on Morley triangles."""
    import skfem
    from skfem.helpers import dd, ddot, trace

    thickness = 0.005
    rigidity = YOUNG * thickness**3 / (12 * (1 - POISSON**2))

    def bending(u, v, _):
        twist, mean = ddot(dd(u), dd(v)), trace(dd(u)) * trace(dd(v))
        return rigidity * ((1 - POISSON) * twist + POISSON * mean)

    mesh = skfem.MeshTri.init_tensor(np.linspace(0, 1, long), np.linspace(0, 0.8, wide))
    basis = skfem.Basis(mesh, skfem.ElementTriMorley())
    stiffness = skfem.BilinearForm(bending).assemble(basis)
    mass = skfem.BilinearForm(lambda u, v, _: DENSITY * thickness * u * v).assemble(basis)
    return skfem.condense(stiffness, mass, D=basis.get_dofs(), expand=False)


def closed_surface(n=10_000):
    """The cotangent Laplacian and the mass matrix of a bumpy ellipsoid."""
    height = 1 - (2 * np.arange(n) + 1) / n
    ring = np.sqrt(1 - height**2) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(n))
    sphere = np.c_[ring.real, ring.imag, height]
    triangles = ConvexHull(sphere).simplices
    radius = 1 + 0.2 * np.sin(3 * sphere[:, 0] + 1) * np.cos(4 * sphere[:, 1] + sphere[:, 2])
    corners = (radius[:, None] * sphere * [1.0, 0.7, 0.5])[triangles]
    edges = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)  # opposite each corner
    areas = np.linalg.norm(np.cross(edges[:, 0], edges[:, 1]), axis=1)[:, None, None] / 2
    places = np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()
    elements = edges @ edges.transpose(0, 2, 1) / (4 * areas), areas * (1 + np.eye(3)) / 12
    return tuple(sp.coo_matrix((entries.ravel(), places)) for entries in elements)


def swiss_roll(n):
    from sklearn.datasets import make_swiss_roll

    return make_swiss_roll(n, noise=0.05, random_state=0)[0]


def embedding(points):
    """The matrix of scikit-learn's SpectralEmbedding, with ten neighbours."""
    from sklearn.neighbors import kneighbors_graph

    edges = kneighbors_graph(points, 10, include_self=True)
    return sp.csgraph.laplacian((edges + edges.T) / 2, normed=True), None


def locally_linear(n=8000, neighbours=12):
    """(I − W)ᵀ(I − W), where W rebuilds each point from its neighbours."""
    from sklearn.neighbors import NearestNeighbors

    points = swiss_roll(n)
    near = NearestNeighbors(n_neighbors=neighbours).fit(points).kneighbors()[1]
    offsets = points[near] - points[:, None]
    gram = offsets @ offsets.transpose(0, 2, 1)
    gram += 1e-3 * np.einsum("ijj->i", gram)[:, None, None] * np.eye(neighbours)
    weights = np.linalg.solve(gram, np.ones((n, neighbours, 1)))
    weights /= weights.sum(axis=1, keepdims=True)
    rows = neighbours * np.arange(n + 1)
    misfit = sp.identity(n) - sp.csr_matrix((weights.ravel(), near.ravel(), rows), shape=(n, n))
    return misfit.T @ misfit, None


def scale_free_graph():
    import networkx as nx

    return nx.to_scipy_sparse_array(nx.barabasi_albert_graph(50_000, 5, seed=0), dtype=float), None


def kernel_pca():
    from sklearn.datasets import make_blobs
    from sklearn.metrics.pairwise import rbf_kernel
    from sklearn.preprocessing import KernelCenterer, scale

    points = scale(make_blobs(3000, 10, centers=8, cluster_std=4, random_state=0)[0])
    return KernelCenterer().fit_transform(rbf_kernel(points)), None


def covariance(n=3000, samples=4000):
    """Of variables whose principal variances fall as 1/j."""
    from scipy.fft import dct

    scores = np.random.default_rng(0).standard_normal((samples, n)) / np.sqrt(np.arange(1, n + 1))
    return np.cov(dct(scores, norm="ortho"), rowvar=False), None


def double_well(side=150):
    """−Δ/2 + (x² − 4)²/4 + y²/2 on (−5, 5)², in atomic units."""
    line, step = np.linspace(-5, 5, side + 2, retstep=True)
    x, y = np.meshgrid(line[1:-1], line[1:-1])
    potential = sp.diags(((x**2 - 4) ** 2 / 4 + y**2 / 2).ravel())
    return matrices.grid_laplacian(side, side) / (2 * step**2) + potential, None


def public(*names):
    loaded = [matrices.load(name) for name in names]
    return None if any(matrix is None for matrix in loaded) else (*loaded, None)[:2]


def prepared(name, make):
    """Return the pair with its sparse matrices as CSR arrays, from the cache if it is there."""
    folder = os.environ.get("RCG_BENCH_CACHE")
    path = Path(folder, f"{name}.pickle") if folder else None
    if path and path.exists():
        return pickle.loads(path.read_bytes())
    if (pair := make()) is None:
        return None
    pair = tuple(sp.csr_array(matrix) if sp.issparse(matrix) else matrix for matrix in pair)
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(f".{os.getpid()}")  # another run may be reading
        unfinished.write_bytes(pickle.dumps(pair))
        unfinished.replace(path)
    return pair


RECIPES = {
    "cantilever": cantilever,
    "bracket": bracket,
    "free solid": free_solid,
    "plate": plate,
    "bcsstk11": partial(public, "bcsstk11", "bcsstm11"),
    "1138_bus": partial(public, "1138_bus"),
    "T20000": lambda: (matrices.grid_laplacian(20_000), None),
    "closed surface": closed_surface,
    "embedding, surface": lambda: embedding(swiss_roll(15_000)),
    "embedding, 20-D": lambda: embedding(np.random.default_rng(0).standard_normal((15_000, 20))),
    "locally linear": locally_linear,
    "scale-free graph": scale_free_graph,
    "kernel PCA": kernel_pca,
    "covariance": covariance,
    "double well": double_well,
    "magnetic lattice": lambda: (matrices.magnetic_lattice(80), None),
    "spin ring": lambda: (matrices.heisenberg_ring(14), None),
    "band, 2-D": lambda: (matrices.anderson_lattice(150, 150), None),
    "band, 3-D": lambda: (matrices.anderson_lattice(18, 18, 18), None),
    "disordered lattice": lambda: (matrices.anderson_lattice(28, 28, 28), None),
}
BUILDERS = {name: partial(prepared, name, make) for name, make in RECIPES.items()}
