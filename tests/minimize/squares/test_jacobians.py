"""Every form of `jac` leads to the same minimum, and a wrong one is named."""

import pickle
from importlib import import_module

import numpy as np
import pytest
import scipy.sparse as sp
from manifold_support import flat
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import rcg
from rcg import manifolds as m
from rcg._minimize.models.model import SMALL_MODEL
from rcg._points import leaves

MODULES = {"autograd": "autograd.numpy", "jax": "jax.numpy", "torch": "torch"}
SIZES = [6, SMALL_MODEL + 20]


def module_for(jac):
    pytest.importorskip(MODULES.get(jac, "numpy"))
    return import_module(MODULES.get(jac, "numpy"))


def chain(x, xp=np):
    """Its only root is at 1."""
    return xp.concatenate([x[1:] - x[:-1] ** 2, x - 1])


def chain_jacobian(x):
    n = len(x)
    return np.r_[np.eye(n - 1, n, 1) - 2 * x * np.eye(n - 1, n), np.eye(n)]


def reversed_halves(J):
    """Compressed rows that hold each entry twice, from right to left."""
    rows = sp.csr_array(J[:, ::-1])
    parts = np.repeat(rows.data / 2, 2), np.repeat(J.shape[1] - 1 - rows.indices, 2)
    return sp.csr_array((*parts, 2 * rows.indptr), J.shape)


def untidy_operator(J):
    """It returns the same arrays each time, and overwrites its arguments."""

    def product_with(A):
        out = np.empty(len(A))

        def product(v):
            out[:] = A @ v.ravel()
            v[:] = np.nan
            return out

        return product

    return LinearOperator(J.shape, product_with(J), product_with(J.T), dtype=float)


FORMS = {
    "dense": np.asarray,
    "Fortran": np.asfortranarray,
    "single": np.float32,
    "csr": sp.csr_matrix,
    "csc": sp.csc_array,
    "coo": sp.coo_array,
    "lil": sp.lil_matrix,
    "bsr": sp.bsr_matrix,
    "duplicates": reversed_halves,
    "operator": aslinearoperator,
    "untidy operator": untidy_operator,
}


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("form", FORMS)
def test_given(form, n):
    x0 = np.arange(n) % 2 / 2  # the zeros drop out of the first sparse pattern
    result = rcg.least_squares(
        chain, x0, m.Euclidean(n), jac=lambda x: FORMS[form](chain_jacobian(x))
    )
    assert result.success
    assert result.njev < 25
    assert_allclose(result.x, 1, atol=1e-9)
    assert_allclose(result.jac @ np.eye(n), chain_jacobian(np.ones(n)), atol=1e-6)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("is_pair", [False, True])
def test_reused_buffers_and_overwritten_points(is_pair, n):
    r, J, x0 = np.empty(2 * n - 1), np.empty((2 * n - 1, n)), np.full(n, 0.5)

    def both(x):
        r[:], J[:] = chain(x), chain_jacobian(x)
        x[:] = np.nan
        return r, J

    fun, jac = (both, True) if is_pair else (lambda x: both(x)[0], lambda x: both(x)[1])
    result = rcg.least_squares(fun, x0, m.Euclidean(n), jac=jac)
    r[:], J[:] = 7, 7
    assert_allclose(result.x, 1, atol=1e-9)
    assert_allclose(result.fun, 0, atol=1e-9)
    assert_allclose(result.jac, chain_jacobian(result.x))
    assert_array_equal(x0, 0.5)


@pytest.mark.parametrize("keyword", ["jac", "jac_sparsity"])
def test_the_callers_sparse_matrix_is_unchanged(keyword):
    n = SIZES[1]
    dense = chain_jacobian(np.ones(n))
    J, before, b = reversed_halves(dense), reversed_halves(dense), np.sin(np.arange(2 * n - 1))
    options = {keyword: (lambda x: J) if keyword == "jac" else J}
    result = rcg.least_squares(lambda x: dense @ x - b, np.zeros(n), m.Euclidean(n), **options)
    assert_allclose(result.x, np.linalg.lstsq(dense, b, rcond=None)[0], atol=1e-5)
    for part in ("data", "indices", "indptr"):
        assert_array_equal(getattr(J, part), getattr(before, part))


@pytest.mark.parametrize("has_pattern", [False, True])
@pytest.mark.parametrize("jac", [None, "3-point", *MODULES])
def test_derived(jac, has_pattern, monkeypatch):
    xp, n, sweeps = module_for(jac), 20, []
    groups = rcg._minimize.squares.groups.Groups
    store = groups.store
    monkeypatch.setattr(groups, "store", lambda *a: sweeps.append(1) or store(*a))
    J = chain_jacobian(np.ones(n))
    result = rcg.least_squares(
        lambda x: chain(x, xp),
        np.full(n, 0.5),
        m.Euclidean(n),
        jac=jac,
        jac_sparsity=J != 0 if has_pattern else None,
    )
    assert_allclose(result.x, 1, atol=1e-9)
    assert sp.issparse(result.jac) == has_pattern
    assert_allclose(result.jac @ np.eye(n), J, atol=1e-6)
    calls = len(sweeps) if jac in MODULES else result.nfev
    assert calls <= 10 * result.njev if has_pattern else calls >= n * result.njev


def real_numbers(x):
    return np.concatenate([np.ravel(part).copy().view(float) for part in leaves(x)])


@pytest.mark.parametrize("form", ["dense", "csr", "operator", "differences", "coloured"])
@pytest.mark.parametrize(
    "manifold",
    [
        m.Power(m.SpecialEuclidean(2), 3),
        m.Power(m.SpecialEuclidean(3), SMALL_MODEL // 6 + 2),
        m.Product(m.Sphere(3, dtype=complex), m.Euclidean(2), m.UnitModulus(3)),
    ],
    ids=["3 poses", "many poses", "complex"],
)
def test_columns_follow_the_callers_flat_point(manifold, form):
    target = manifold.random_point(0)
    x0 = manifold.retraction(target, manifold.random_tangent_vector(target, 1))
    goal = real_numbers(target)
    J = np.diag(np.linspace(1, 3, len(goal)))
    options = {"jac_sparsity": J} if form == "coloured" else {}
    if form in FORMS:
        options = {"jac": lambda x: FORMS[form](J)}
    result = rcg.least_squares(lambda x: J @ (real_numbers(x) - goal), x0, manifold, **options)
    assert_allclose(flat(result.x), flat(target), atol=1e-8)
    result = pickle.loads(pickle.dumps(result))
    u = real_numbers(manifold.random_tangent_vector(result.x, 2))
    assert_allclose(result.jac @ u, J @ u, atol=1e-5)


@pytest.mark.parametrize("rows", ["tall", "wide"])
@pytest.mark.parametrize("jac", MODULES)
def test_autodiff_of_a_tuple_with_a_complex_part(jac, rows):
    xp, kept = module_for(jac), slice(None if rows == "tall" else 2)

    def fun(x):
        w = x[0] ** 2
        return xp.concatenate([xp.real(w) - 3, xp.imag(w) - 4, x[1] - 1, x[1] - 1])[kept]

    manifold = m.Product(m.Euclidean(1, dtype=complex), m.Euclidean(1))
    result = rcg.least_squares(fun, (np.array([1 + 1j]), np.ones(1)), manifold, jac=jac)
    assert_allclose(flat(result.x), [2 + 1j, 1])
    expected = np.array([[4, -2, 0], [2, 4, 0], [0, 0, 1], [0, 0, 1]])
    assert_allclose(result.jac, expected[kept], atol=1e-8)


def test_a_large_jacobian_by_autodiff_is_an_operator():
    xp = module_for("autograd")
    result = rcg.least_squares(
        lambda x: chain(x, xp), np.full(600, 0.9), m.Euclidean(600), jac="autograd"
    )
    assert isinstance(result.jac, LinearOperator)
    assert_allclose(result.x, 1, atol=1e-9)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("sign", "wrong sign"),
        ("entry", r"entry \(3, 2\)"),
        ("column", r"entry \(\d+, 2\) is -?0,"),
        ("pattern", "jac_sparsity may lack"),
    ],
)
def test_a_wrong_jacobian_is_named(fault, message):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((12, 4)), rng.standard_normal(12)
    J = -A if fault == "sign" else A.copy()
    J[slice(None) if fault == "column" else 3, 2] *= fault == "sign"
    options = {"jac_sparsity": J} if fault == "pattern" else {"jac": lambda x: J}
    with pytest.warns(rcg.ConvergenceWarning, match=message):
        result = rcg.least_squares(lambda x: A @ x - b, np.ones(4), m.Euclidean(4), **options)
    assert not result.success


def out_of_range(x):
    J = sp.csr_array(np.eye(3))
    J.indices[1] = 3
    return J


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"fun": 3}, TypeError, "fun must be"),
        ({"fun": lambda x: None}, TypeError, "fun"),
        ({"fun": lambda x: 1j * x}, TypeError, "must be real"),
        ({"fun": lambda x: x[:0]}, ValueError, "at least one"),
        ({"fun": lambda x: x[x <= 1]}, ValueError, "but 3 before"),
        ({"jac": np.eye(3)}, TypeError, "constant matrix"),
        ({"jac": "cs"}, ValueError, "jac"),
        ({"jac": True}, TypeError, "pair"),
        ({"jac": lambda x: np.eye(2, 3)}, ValueError, r"shape \(3, 3\)"),
        ({"jac": lambda x: 1j * np.eye(3)}, TypeError, "must be real"),
        ({"jac": lambda x: LinearOperator((3, 3), lambda v: v)}, TypeError, "rmatvec"),
        ({"jac": out_of_range}, ValueError, "Jacobian.*index"),
        ({"jac_sparsity": np.eye(2)}, ValueError, "jac_sparsity must have shape"),
        ({"loss": "l2"}, ValueError, "loss"),
        ({"loss": lambda z: z}, ValueError, "two derivatives"),
        ({"loss": lambda z: 1j * np.ones((3, 3))}, TypeError, "loss must be real"),
        ({"f_scale": 0}, ValueError, "f_scale"),
        ({"x0": np.ones(4)}, ValueError, "x0"),
        ({"max_nfev": 3}, TypeError, "max_nfev"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        rcg.least_squares(
            **{"fun": np.sin, "x0": np.ones(3), "manifold": m.Euclidean(3), **options}
        )
