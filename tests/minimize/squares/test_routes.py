"""Each way of solving for a step is reached, and the tangent coordinates are sound."""

import gc

import numpy as np
import pytest
import scipy.sparse as sp
from manifold_support import MANIFOLDS, OwnSphere, flat, name_of, start_near
from numpy.testing import assert_allclose

import rcg
from benchmarks.problems import pose_graphs
from rcg import manifolds as m
from rcg._minimize.models import solver as solver_module
from rcg._minimize.models.coordinates import SMALL_MANIFOLD, Ambient, Pieces
from rcg._minimize.models.model import SMALL_MODEL
from rcg._minimize.models.solver import ShiftedSolver
from rcg._sparse.factoriser import Factoriser


def recorded(monkeypatch, kind):
    """A list of the instances that are made from now on."""
    made, initialise = [], kind.__init__
    monkeypatch.setattr(kind, "__init__", lambda *a: made.append(a[0]) or initialise(*a))
    return made


@pytest.fixture
def solvers(monkeypatch):
    return recorded(monkeypatch, ShiftedSolver)


def check_linear(A):
    dense = A.toarray() if sp.issparse(A) else A
    b, n = np.random.default_rng(0).standard_normal(len(dense)), A.shape[1]
    result = rcg.least_squares(lambda x: A @ x - b, np.zeros(n), m.Euclidean(n), jac=lambda x: A)
    assert result.success
    assert_allclose(result.x, np.linalg.solve(dense.T @ dense, dense.T @ b), atol=1e-4)


def banded(n):
    return sp.vstack([sp.eye(n - 1, n, 1) - sp.eye(n - 1, n), sp.eye(n)])


@pytest.mark.parametrize("n", [5, SMALL_MODEL + 1])
def test_dense(n, solvers):
    check_linear(np.random.default_rng(1).standard_normal((2 * n, n)))
    (solver,) = solvers
    assert solver.factoriser is None if n == 5 else solver.kept and solver.factoriser.is_dense


def test_dense_rows_are_left_out(solvers):
    check_linear(sp.vstack([banded(500), np.random.default_rng(1).standard_normal((2, 500))]))
    (solver,) = solvers
    assert solver.model.matrix().nnz < 3 * 500
    assert solver.factorisations > 0 < solver.steps


def test_no_factor_fits(solvers, monkeypatch):
    monkeypatch.setattr(solver_module, "available_bytes", lambda: 0)
    monkeypatch.setattr(Factoriser, "is_small", False)
    A, x = banded(500).tocsr(), np.sin(np.arange(500))
    result = rcg.least_squares(lambda y: A @ (y - x), 0 * x, m.Euclidean(len(x)), jac=lambda y: A)
    assert_allclose(result.x, x, atol=1e-9)
    assert solvers[0].factorisations == 0 < solvers[0].steps


def test_one_analysis_serves_a_run_and_may_be_collected_in_a_cycle(solvers, monkeypatch):
    analyses = recorded(monkeypatch, Factoriser)
    graph, poses = pose_graphs.spiral(np.random.default_rng(0), 300, 5, 0.5, 0.05)
    fun, jac = graph.squares()
    result = rcg.least_squares(fun, pose_graphs.bent(poses, 1), graph.manifold(), jac=jac)
    assert result.cost == pytest.approx(np.sum(fun(poses) ** 2) / 2, rel=1e-8)
    assert len(analyses) == 1 < solvers[0].factorisations
    assert not analyses.pop().is_dense
    cycle = [solvers.pop().kept.factor]
    cycle.append(cycle)
    del cycle
    gc.collect()


@pytest.mark.parametrize("form", [sp.csr_array, np.asarray, sp.linalg.aslinearoperator])
@pytest.mark.parametrize("kind", [m.Sphere, m.Simplex, lambda n: OwnSphere()])
def test_large_curved_pieces(kind, form, solvers):
    n = SMALL_MANIFOLD + 1
    order = 1 if kind is m.Simplex else 2
    x0, target = (v / np.linalg.norm(v, order) for v in (np.ones(n), 2 + np.sin(np.arange(n))))
    J = form(banded(n).toarray())
    result = rcg.least_squares(lambda x: J @ (x - target), x0, kind(n), jac=lambda x: J)
    assert_allclose(result.x, target, atol=1e-9)
    assert isinstance(solvers[0].model.coordinates, Ambient)


@pytest.mark.parametrize("manifold", MANIFOLDS, ids=name_of)
def test_coordinates_are_orthonormal_and_span_the_tangent_space(manifold):
    point = manifold.random_point(0)
    geometry = manifold._geometry(point)
    layout = geometry.layout
    pieces = Pieces(geometry, layout.flatten(point, "x"))
    for x in (point, manifold.random_point(1), manifold.random_point(2)):  # pivots are carried on
        here = pieces.at(layout.flatten(x, "x"))
        basis = [layout.unflatten(here.to_tangent(c)) for c in np.eye(here.size)]
        gram = [[manifold.inner_product(x, u, v) for u in basis] for v in basis]
        assert_allclose(gram, np.eye(here.size), atol=1e-9)
        # On a quotient, the basis may also span the directions that change only the arrays.
        for u in map(here.to_tangent, np.eye(here.size)):
            assert_allclose(here.space.projection(u), u, atol=1e-9)
        v = layout.flatten(manifold.random_tangent_vector(x, 3), "v")
        assert_allclose(here.to_tangent(here.of_tangent(v)), v, atol=1e-9)
        if pieces.has_bases:
            assert_allclose(here.left_inverse() @ v, here.of_tangent(v), atol=1e-9)


def invariant(manifold, x):
    """Numbers that are the same for all the arrays that stand for one point."""
    if isinstance(manifold, m.Product):
        return np.concatenate(list(map(invariant, manifold._factors(), x)))
    if isinstance(manifold, m.Grassmann | m.FixedRankPSD | m.Elliptope):
        return (x @ x.conj().T).ravel()
    return (x[0] @ x[1].T).ravel() if isinstance(manifold, m.FixedRank) else flat(x)


@pytest.mark.parametrize("manifold", MANIFOLDS, ids=name_of)
def test_a_root_on_every_manifold(manifold):
    goal = invariant(manifold, manifold.random_point(1))
    result = rcg.least_squares(
        lambda x: (invariant(manifold, x) - goal).view(float), start_near(manifold), manifold
    )
    assert result.success
    assert result.cost < 1e-20


def test_a_manifold_of_isolated_points():
    result = rcg.least_squares(lambda x: x - 3, [1.0], m.Sphere(1))
    assert (result.success, result.cost) == (True, 2)
    result = rcg.minimize(np.sum, [1.0], m.Sphere(1), jac=np.ones_like, hess=np.zeros_like)
    assert (result.success, result.fun) == (True, 1)
