"""Libraries that call SciPy's eigensolvers give the same results with ours put in place."""

from unittest import mock

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose

import rcg.linalg

IS_OLD_SCIPY = np.lib.NumpyVersion(scipy.__version__) < "1.17.0"


def compare(compute, target, atol):
    """`target` is the name by which the library reaches SciPy's function."""
    expected = compute()
    with mock.patch(target, side_effect=getattr(rcg.linalg, target.split(".")[-1])) as ours:
        found = compute()
    assert ours.called
    signs = np.sign(np.sum(found * expected, axis=0))
    assert_allclose(found * signs, expected, atol=atol * abs(expected).max())


@pytest.mark.parametrize(
    ("estimator", "settings", "target"),
    [
        ("manifold.SpectralEmbedding", {}, "manifold._spectral_embedding.eigsh"),
        (
            "manifold.SpectralEmbedding",
            {"eigen_solver": "lobpcg", "eigen_tol": 1e-9},
            "manifold._spectral_embedding.lobpcg",
        ),
        ("manifold.LocallyLinearEmbedding", {"n_neighbors": 12}, "manifold._locally_linear.eigsh"),
        ("manifold.Isomap", {"n_neighbors": 10}, "decomposition._kernel_pca.eigsh"),
        ("decomposition.KernelPCA", {"kernel": "rbf"}, "decomposition._kernel_pca.eigsh"),
    ],
)
def test_scikit_learn(estimator, settings, target):
    module, name = estimator.split(".")
    kind = getattr(pytest.importorskip(f"sklearn.{module}"), name)
    points = pytest.importorskip("sklearn.datasets").make_s_curve(250, random_state=0)[0]
    settings = {"n_components": 2, "eigen_solver": "arpack", **settings}
    if "random_state" in kind().get_params():
        settings["random_state"] = 0
    # This embedding inverts a singular matrix, which leaves SciPy 1.11 only four digits.
    atol = 1e-3 if IS_OLD_SCIPY and name == "LocallyLinearEmbedding" else 1e-5
    compare(lambda: kind(**settings).fit_transform(points), f"sklearn.{target}", atol)


@pytest.mark.parametrize(("method", "function"), [("lanczos", "eigsh"), ("lobpcg", "lobpcg")])
@pytest.mark.parametrize("normalized", [False, True])
def test_networkx_fiedler_vector(method, function, normalized):
    nx = pytest.importorskip("networkx")
    graph = nx.connected_watts_strogatz_graph(150, 6, 0.2, seed=0)
    compare(
        lambda: nx.fiedler_vector(graph, normalized=normalized, method=method, seed=0),
        f"scipy.sparse.linalg.{function}",
        1e-5,
    )
