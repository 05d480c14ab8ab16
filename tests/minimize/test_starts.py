"""Starting points in every form, on and off the manifold, and other arguments."""

import numpy as np
import pytest
from manifold_support import OwnSphere, flat
from numpy.testing import assert_allclose, assert_array_equal

import rcg
from rcg import manifolds as m

X0 = np.array([[1.0, 2], [3, 5], [8, 13]])
TARGET = np.array([[1.0, 0], [1, 2], [0, -1]])


def solve(x0, manifold=m.Stiefel(3, 2), form=np.asarray):  # noqa: B008
    return rcg.minimize(lambda X: np.vdot(TARGET, X), x0, manifold, jac=lambda X: form(TARGET))


def start_of(x0, manifold):
    return rcg.minimize(lambda x: 0.0, x0, manifold, maxiter=0).x


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


def data_frame(array):
    return pytest.importorskip("pandas").DataFrame(array)


FORMS = {
    "lists": np.ndarray.tolist,
    "tuples": lambda a: tuple(map(tuple, a)),
    "integers": lambda a: a.astype(np.int8),
    "objects": lambda a: a.astype(object),
    "long doubles": lambda a: a.astype(np.longdouble),
    "big-endian": lambda a: a.astype(">f8"),
    "matrix": lambda a: a.view(np.matrix),
    "Fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "unmasked": np.ma.masked_array,
    "read-only": read_only,
    "unaligned": unaligned,
    "DataFrame": data_frame,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_unusual_arrays_as_start_and_gradient(form):
    x0 = form(X0)
    assert_array_equal(solve(x0, form=form).x, solve(X0).x)
    assert_array_equal(np.asarray(x0), X0)


def test_float32_booleans_and_a_memory_map(tmp_path):
    np.save(tmp_path / "x0.npy", X0)
    assert_array_equal(solve(np.load(tmp_path / "x0.npy", mmap_mode="r")).x, solve(X0).x)
    assert_array_equal(solve(X0.astype("f4")).x, solve(X0).x)
    assert_array_equal(solve(np.eye(3, 2, dtype=bool)).x, solve(np.eye(3, 2)).x)


@pytest.mark.parametrize("size", [1e-310, 1e-200, 7, 1e200])
def test_a_start_off_the_manifold_moves_to_the_nearest_point(size):
    left, _, right = np.linalg.svd(X0, full_matrices=False)
    assert_allclose(start_of(size * X0, m.Stiefel(3, 2)), left @ right, atol=1e-9)
    assert_allclose(start_of(size * X0, m.Oblique(3, 2)), X0 / np.linalg.norm(X0, axis=0))
    assert_allclose(start_of([[3 * size], [4 * size]], m.Sphere(2)), [0.6, 0.8])
    assert_allclose(start_of([3 * size, 4 * size], m.Sphere(2, dtype=complex)), [0.6, 0.8])
    assert_allclose(start_of([size, 3 * size], m.Simplex(2)), [0.25, 0.75])


@pytest.mark.parametrize(
    ("x0", "manifold", "error", "words"),
    [
        (np.zeros(3), m.Sphere(3), ValueError, "x0 is zero"),
        (np.zeros(3), OwnSphere(), ValueError, "x0 is not on the manifold"),
        ([], OwnSphere(), ValueError, "empty"),
        ([[1, 0], [1, 0]], m.Oblique(2, 2), ValueError, "column of x0"),
        (np.ones((3, 2)), m.Stiefel(3, 2), ValueError, "x0 does not have full rank"),
        (np.diag([1, -1]), m.SpecialOrthogonal(2), ValueError, "determinant"),
        (np.diag([1, -1]), m.PositiveDefinite(2), ValueError, "x0 is not positive definite"),
        ([1, -1e-30], m.Positive(2), ValueError, "x0 must be positive"),
        ([2, -1], m.Simplex(2), ValueError, "x0 must be positive"),
        ([0.8, 0.8], m.PoincareBall(2), ValueError, "norm below 1"),
        ((0 * X0, 0 * X0), m.FixedRank(3, 3, 2), ValueError, "Both factors of x0 are zero"),
        (np.eye(3), m.FixedRank(3, 3, 2), TypeError, "x0 must be a tuple"),
        (([1, 0],), m.Product(m.Sphere(2), m.Sphere(2)), ValueError, "x0 has 1 parts"),
        ([[1, 0], [0, 0]], m.Power(m.Sphere(2), 2), ValueError, r"x0\[1\] is zero"),
        (np.ones((3, 2)), m.Power(m.Sphere(2), 2), ValueError, "first axis"),
        (X0.T, m.Stiefel(3, 2), ValueError, r"x0 has shape \(2, 3\)"),
        ([1, np.nan], m.Euclidean(2), ValueError, "x0 holds NaN"),
        ([1e200, 1], m.Euclidean(2), ValueError, "x0.*overflow"),
        ([1j, 0], m.Sphere(2), TypeError, "x0 is complex"),
        (["a", "b"], m.Sphere(2), TypeError, "x0 must be an array of numbers"),
        ([[1, 2], [3]], m.Sphere(2, 2), ValueError, "x0 is not a rectangular array"),
        (np.ma.masked_equal([1, 2], 2), m.Sphere(2), ValueError, "x0 has masked"),
        (np.ones(2), m.Sphere, TypeError, "instance"),
        (m.Sphere(2), np.ones(2), TypeError, "manifold must be"),
    ],
)
def test_a_start_that_cannot_be_used(x0, manifold, error, words):
    with pytest.raises(error, match=words):
        start_of(x0, manifold)


def test_no_start_means_the_same_random_one():
    manifold = m.Product(m.Sphere(3), m.FixedRank(3, 3, 2))
    assert_array_equal(flat(start_of(None, manifold)), flat(start_of(None, manifold)))


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"fun": 3}, TypeError, "fun must be callable"),
        ({"jac": 3}, TypeError, "jac must be callable"),
        ({"jac": "troch"}, ValueError, "Did you mean 'torch'"),
        ({"jac": True}, TypeError, "pair"),
        ({"riemannian_jac": True}, ValueError, "gradient of your own"),
        ({"preconditioner": np.eye(3)}, TypeError, "preconditioner must be callable"),
        ({"preconditioner": lambda x, v: v[:2]}, ValueError, r"preconditioner has shape \(2,\)"),
        ({"initial_point": 0}, TypeError, "Did you mean 'x0'"),
        ({"euclidean_gradient": abs}, TypeError, "Did you mean 'jac'"),
        ({"precond": None}, TypeError, "Did you mean 'preconditioner'"),
    ],
)
def test_other_bad_arguments(keywords, error, words):
    with pytest.raises(error, match=words):
        rcg.minimize(**{"fun": np.sum, "x0": None, "manifold": m.Sphere(3), **keywords})


def test_a_run_beyond_the_machines_memory_is_refused_at_once(monkeypatch):
    monkeypatch.setattr("rcg._arrays.PHYSICAL_MEMORY", 2**30)
    with pytest.raises(MemoryError, match="has 1 GiB"):
        rcg.minimize(np.sum, None, m.Sphere(2 * 10**9))


@pytest.mark.parametrize(
    ("first", "manifold"),
    [
        (np.array([0.6, 0.8]), m.Product(m.Sphere(2), m.Stiefel(3, 2))),
        (np.array([0.6, 0.8]), m.Product(m.Sphere(2), m.Product(m.Simplex(2), m.Sphere(2)))),
        (X0, m.FixedRank(3, 4, 2)),
        (np.eye(2), m.Power(m.Product(m.Sphere(2), m.Positive(3)), 2)),
        (np.array([0.6, 0.8]), m.Power(m.Sphere(2), 2)),
    ],
)
@pytest.mark.parametrize("form", [tuple, list])
def test_a_part_that_is_none_is_drawn(first, manifold, form):
    start = start_of(form([first, None]), manifold)
    assert_allclose(start[0], first)
    assert_allclose(flat(start_of(start, manifold)), flat(start))
    assert_array_equal(flat(start_of((first, None), manifold)), flat(start))


def test_a_list_of_arrays_for_an_own_manifold_of_tuples():
    class Pairs(m.Manifold):
        def projection(self, x, v):
            return v

        def retraction(self, x, u):
            return x[0] + u[0], x[1] + u[1]

    assert_array_equal(flat(start_of([np.ones(2), np.zeros(1)], Pairs())), [1, 1, 0])
