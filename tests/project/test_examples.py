"""Each example runs, and reaches an answer that is known from elsewhere."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
import scipy.spatial

from benchmarks.problems.matrices import grid_eigenvalues

EXAMPLES = Path(__file__).parents[2] / "examples"
pytestmark = pytest.mark.filterwarnings("ignore:.*non-interactive")


def run(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


def test_every_example_has_a_test_and_a_place_in_the_gallery():
    gallery = (EXAMPLES.parent / "docs" / "gallery.md").read_text()
    for path in EXAMPLES.glob("*.py"):
        assert f"test_{path.stem}" in globals()
        assert path.name in gallery


def test_lowest_eigenpair():
    names = run("lowest_eigenpair")
    assert names["result"].fun == pytest.approx(grid_eigenvalues(120, 120)[0], rel=1e-10)


def test_convergence():
    names = run("convergence")
    plain, lbfgs, newton = results = names["results"].values()
    least = names["scales"][:3, 0] @ names["weights"]  # the heaviest weight on the smallest scale
    assert all(result.fun == pytest.approx(least) for result in results)
    assert newton.nit < lbfgs.nit < plain.nit


def test_membrane():
    # Trefethen and Betcke, "Computed eigenmodes of planar regions" (2006).
    published = [9.6397238, 15.197252, 19.739209, 29.521481, 31.912636, 41.474510]
    np.testing.assert_allclose(run("membrane")["result"].eigenvalues, published, rtol=2e-3)


def test_frequency_band():
    names = run("frequency_band")
    values, (low, high) = names["result"].eigenvalues, names["band"]
    others, _ = scipy.sparse.linalg.eigsh(
        names["laplacian"], len(values) + 4, None, (low + high) / 2
    )
    np.testing.assert_allclose(values, others[(low < others) & (others <= high)])


def test_band_structure():
    names = run("band_structure")
    for k, found in zip(names["path"], names["bands"], strict=True):  # the cell separates
        lines = (
            np.linalg.eigvalsh(names["kinetic"](phase) + np.diag(8 * names["wave"])) for phase in k
        )
        np.testing.assert_allclose(found, np.sort(np.add.outer(*lines), axis=None)[:6], atol=1e-9)


def test_optimal_shape():
    names = run("optimal_shape")
    heights, bend = names["heights"], names["bend"].toarray()
    values, X = scipy.linalg.eigh(bend.T * heights**3 @ bend, np.diag(heights + names["tip"]))
    gains = 3 * heights**2 * (bend @ X[:, 0]) ** 2 - values[0] * X[:, 0] ** 2
    assert np.ptp(gains) < 0.05 * gains.mean()  # at the optimum, material is worth as much anywhere
    assert values[0] / names["uniform"] == pytest.approx(names["gain"] ** 2, rel=1e-5)


def test_single_cell_pca():
    names = run("single_cell_pca")
    wanted = np.linalg.eigvalsh(np.cov(names["X"].toarray(), rowvar=False))[:-21:-1]
    np.testing.assert_allclose(names["variances"], wanted, rtol=1e-5)


def test_spectral_partition():
    names = run("spectral_partition")
    assert names["result"].fun == pytest.approx(np.linalg.eigvalsh(names["L"].toarray())[1])
    assert names["agreement"] > 0.95


def test_spin_chain():
    energies = run("spin_chain")["result"].eigenvalues
    assert energies[0] == pytest.approx(-7.142296361, abs=1e-8)  # from the Bethe ansatz
    assert np.ptp(energies[1:]) < 1e-10 < energies[1] - energies[0]


def test_charges():
    assert run("charges")["result"].fun == pytest.approx(1055.182315, abs=1e-6)


def test_max_cut():
    names = run("max_cut")
    W, X = names["W"].toarray(), names["result"].x
    dual = W - np.diag(np.sum(X * (X @ W), axis=0))  # semidefinite only at the optimum
    assert names["lowest"].fun == pytest.approx(np.linalg.eigvalsh(dual)[0], abs=1e-6)
    assert names["lowest"].certified
    assert names["gap"] < 1e-3
    assert 0.878 * names["bound"] < names["cuts"].mean() < names["cuts"].max() < names["bound"]


def test_canonical_correlation():
    names = run("canonical_correlation")
    angles = scipy.linalg.subspace_angles(names["X"], names["Y"])
    np.testing.assert_allclose(names["correlations"], np.cos(angles[::-1][:2]))


def test_non_negative_pca():
    names = run("non_negative_pca")
    x, (plain, bounded) = names["result"].x, names["overlaps"]
    image = np.maximum(x @ names["D"].T @ names["D"], 0)  # parallel to x, by the KKT conditions
    np.testing.assert_allclose(x, image / np.linalg.norm(image), atol=1e-6)
    np.testing.assert_array_equal(x == 0, image == 0)
    assert bounded > plain + 0.2


def test_fair_pca():
    names = run("fair_pca")
    weights = names["weights"] / names["weights"].sum()
    mixed = np.tensordot(weights / names["best"], names["covariances"], 1)
    bound = 1 - np.linalg.eigvalsh(mixed)[-names["p"] :].sum()  # no subspace has a lower mean loss
    assert weights.min() >= 0
    np.testing.assert_allclose(names["losses"](names["fair"]), bound, atol=1e-6)


def test_sparse_pca():
    names = run("sparse_pca")
    X, bumps = names["result"].x, names["bumps"]
    assert names["result"].success
    np.testing.assert_allclose(X.T @ X, np.eye(3), atol=1e-12)
    assert np.abs(X.T @ bumps).max(axis=0).min() > 0.95
    assert np.mean(X[bumps.sum(axis=1) == 0] == 0) > 0.9


def test_pose_graph():
    names = run("pose_graph")
    truth = names["rotations"](names["headings"]), names["places"]
    assert names["result"].success
    assert names["result"].cost < np.sum(names["residuals"](truth) ** 2) / 2
    laps = names["result"].x[1].reshape(4, -1, 2)
    assert np.ptp(laps, axis=0).max() < 0.3


def test_bundle_adjustment():
    names = run("bundle_adjustment")
    plain, robust = names["results"].values()
    assert plain.success
    assert robust.success
    # Pictures fix a scene only up to a similarity, which this measure leaves out.
    misfits = [scipy.spatial.procrustes(names["knot"], r.x[1])[2] for r in (plain, robust)]
    assert misfits[1] < 1e-4 < 1e-2 < misfits[0]


def test_beamforming():
    names = run("beamforming")
    w, gain = names["result"].x, names["gain"]
    np.testing.assert_allclose(np.abs(w), 1)
    assert gain(w, names["wanted"]) > -1.5
    assert gain(w, names["unwanted"]).max() < gain(names["plain"], names["unwanted"]).max() - 10


def test_matrix_completion():
    names = run("matrix_completion")
    np.testing.assert_allclose(names["recovered"], names["truth"], atol=1e-6)


def test_torch_cost():
    pytest.importorskip("torch")
    names = run("torch_cost")
    np.testing.assert_allclose(names["result"].x, names["truth"], atol=5e-3)


def test_numba_cost():
    names = run("numba_cost")
    u, h = names["result"].x, names["h"]
    # The minimiser is the ground state of its own mean field.
    diagonal = 2 / h**2 + names["position"] ** 2 + 2 * names["repulsion"] / h * u**2
    ground = scipy.linalg.eigh_tridiagonal(diagonal, np.full(len(u) - 1, -1 / h**2))[1][:, 0]
    np.testing.assert_allclose(np.abs(ground), u, atol=1e-6)


def test_own_manifold():
    assert run("own_manifold")["result"].fun == pytest.approx((np.sqrt(8) - 1) ** 2)


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_petsc_laplacian(ranks, mpiexec):
    pytest.importorskip("petsc4py")
    printed = mpiexec(ranks, EXAMPLES / "petsc_laplacian.py").splitlines()[0].split()[1:]
    np.testing.assert_allclose(np.array(printed, float), grid_eigenvalues(24, 24, 24)[:4])
