"""Unusual forms of good input, and clear errors for bad input."""

import pickle
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import rcg
from benchmarks.problems.matrices import (
    diagonal,
    random_hermitian,
    second_difference,
    second_difference_eigenvalues,
)

N = 12
T = second_difference(N).toarray()
LOWEST = second_difference_eigenvalues(N)[0]


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


def as_matrix(array):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PendingDeprecationWarning)
        return np.matrix(array)


DENSE_FORMS = {
    "lists": lambda a: a.tolist(),
    **{
        name: lambda a, name=name: a.astype(name)
        for name in ("i1", "i8", "f2", "f4", ">f8", "g", "O")
    },
    "np.matrix": as_matrix,
    "DataFrame": lambda a: pytest.importorskip("pandas").DataFrame(a),
    "Fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "read-only": read_only,
    "unaligned": unaligned,
    "nothing masked": np.ma.array,
}


@pytest.mark.parametrize("form", DENSE_FORMS)
def test_dense_forms(lowest, form):
    convert, x0, mass = DENSE_FORMS[form], np.arange(1.0, N + 1), abs(T) + np.eye(N)
    clean = lowest(T, x0, B=mass, orthogonal_to=x0 % 3)
    result = lowest(convert(T), convert(x0), B=convert(mass), orthogonal_to=convert(x0 % 3))
    assert result.success
    np.testing.assert_allclose(result.x, clean.x, atol=1e-10)


def test_booleans_and_memory_maps(lowest, tmp_path):
    assert lowest(T == -1).fun == pytest.approx(LOWEST - 2)
    np.save(tmp_path / "T.npy", T)
    assert lowest(np.load(tmp_path / "T.npy", mmap_mode="r")).fun == pytest.approx(LOWEST)


@pytest.mark.parametrize("kind", ["array", "matrix"])
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"])
@pytest.mark.parametrize("dtype", [np.int8, np.float32, complex])
def test_sparse_formats(lowest, kind, form, dtype):
    phases = np.exp(1j * np.arange(N)) if dtype is complex else np.ones(N)
    dense = (T * np.outer(phases, phases.conj())).astype(dtype)
    A = getattr(sp, f"{form}_{kind}")(dense)
    before = pickle.dumps(A)
    result = lowest(A)
    assert result.fun == pytest.approx(LOWEST, rel=1e-12)
    np.testing.assert_allclose(dense @ result.x, LOWEST * result.x, atol=1e-11)
    assert pickle.dumps(A) == before


@pytest.mark.parametrize("starts_type", [np.int32, np.int64])
@pytest.mark.parametrize("columns_type", [np.int32, np.int64])
def test_unsorted_duplicate_and_zero_entries(lowest, starts_type, columns_type):
    rng, A = np.random.default_rng(0), sp.csr_array((N, N))
    rows = [rng.permutation([*np.flatnonzero(row), *np.flatnonzero(row), 0]) for row in T]
    values = [T[i, row] / np.bincount(row)[row] for i, row in enumerate(rows)]
    A.indptr = read_only(np.cumsum([0, *map(len, rows)]).astype(starts_type))
    A.indices = read_only(np.concatenate(rows).astype(columns_type))
    A.data = read_only(np.concatenate(values))
    assert lowest(A).fun == pytest.approx(LOWEST, rel=1e-12)


@pytest.mark.parametrize("factor", [1e-200, 1e200, 1e-310])
def test_start_of_any_size_and_shape(lowest, factor):
    x0 = np.arange(1.0, N + 1)[:, None] * factor
    kept = x0.copy()
    np.testing.assert_allclose(lowest(T, x0).x, lowest(T, np.arange(1, N + 1)).x, atol=1e-10)
    np.testing.assert_array_equal(x0, kept)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, aslinearoperator])
def test_symmetric_but_for_rounding(lowest, dtype, form):
    Q = np.linalg.qr(random_hermitian(60))[0].astype(dtype)
    A = Q @ np.diag(np.arange(1, 61, dtype=dtype)) @ Q.T
    assert not np.array_equal(A, A.T)
    result = lowest(form(A))
    assert result.success
    assert result.fun == pytest.approx(1, abs=300 * float(np.finfo(dtype).eps))


def test_operator_that_computes_in_single_precision(lowest):
    single = T.astype(np.float32)
    result = lowest(
        LinearOperator(T.shape, lambda v: single @ v.astype(np.float32), dtype=np.float32)
    )
    assert result.success
    assert result.fun == pytest.approx(LOWEST, abs=1e-6)


def with_entry(value, at=(2, 5), base=T):
    changed = base.astype(np.result_type(base, value))
    changed[at] = value
    return changed


BAD_MATRICES = [
    (with_entry(0.5), r"not symmetric.*/ 2"),
    (T + 1j * (T == -1), "not Hermitian.*complex symmetric"),
    (with_entry(1j, (3, 3)), "not Hermitian"),
    (np.triu(T), "only one triangle"),
    (np.tril(T), "only one triangle"),
    (T[1:], "square"),
    *[
        (with_entry(bad, at), "finite")
        for bad in (np.nan, np.inf)
        for at in ((2, 5), (5, 2), (4, 4))
    ],
    (with_entry(complex(0, np.nan)), "finite"),
]


@pytest.mark.parametrize(("matrix", "cause"), BAD_MATRICES)
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sp.csr_array, sp.csc_matrix])
def test_bad_matrix(lowest, matrix, cause, form):
    with pytest.raises(ValueError, match=f"^A .*{cause}"):
        lowest(form(matrix))
    with pytest.raises(ValueError, match=r"^B .*"):
        lowest(T.astype(matrix.dtype), B=form(matrix))


@pytest.mark.parametrize("form", [sp.csr_array, aslinearoperator])
def test_one_stray_entry_in_a_large_matrix(form):
    stray = sp.coo_matrix(([1e-3], ([70_000], [123])), shape=(200_000, 200_000))
    with pytest.raises(ValueError, match="A is not symmetric"):
        rcg.minimize_sphere(form(second_difference(200_000) + stray))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"A": np.zeros((0, 0))}, ValueError, "A is empty"),
        ({"A": sp.csr_matrix((0, 0))}, ValueError, "A is empty"),
        ({"A": np.ones(3)}, ValueError, "A must be a square"),
        ({"A": [[1, 2], [3]]}, ValueError, "A is not a rectangular"),
        ({"A": [["a"]]}, TypeError, "A must be an array of numbers"),
        ({"A": None}, TypeError, "A must be an array of numbers"),
        ({"A": lambda v: v}, TypeError, "A cannot be a function.*LinearOperator"),
        ({"A": np.ma.masked_equal(T, 2)}, ValueError, "A has masked"),
        (
            {"A": LinearOperator(T.shape, lambda v: 1j * v, dtype=float)},
            TypeError,
            "A returned complex",
        ),
        ({"x0": np.ones(N + 1)}, ValueError, "x0 must have 12 rows"),
        ({"x0": np.ones((N, 2))}, ValueError, "x0 must have shape"),
        ({"x0": np.zeros(N)}, ValueError, "x0 is zero"),
        ({"x0": np.full(N, np.nan)}, ValueError, "x0 must be finite"),
        ({"x0": np.ma.masked_all(N)}, ValueError, "x0 has masked"),
        ({"B": np.eye(N + 1)}, ValueError, "B has shape"),
        ({"B": -np.eye(N)}, ValueError, "B is not positive definite"),
        ({"B": np.diag(np.arange(N) - 1)}, ValueError, "B is not positive definite"),
        ({"B": T - 0.5 * np.eye(N)}, ValueError, "B is not positive definite"),
        ({"B": aslinearoperator(-np.eye(N))}, ValueError, "B is not positive definite"),
        ({"orthogonal_to": np.ones(N + 1)}, ValueError, "orthogonal_to must have 12 rows"),
        ({"orthogonal_to": np.full(N, np.inf)}, ValueError, "orthogonal_to must be finite"),
        ({"orthogonal_to": np.eye(N)}, ValueError, "orthogonal_to leaves 0"),
        ({"preconditioner": "ilu"}, ValueError, "Unknown preconditioner"),
        ({"preconditioner": np.eye(N + 1)}, ValueError, "preconditioner has shape"),
        ({"preconditioner": -np.eye(N)}, ValueError, "preconditioner is not positive definite"),
        ({"preconditioner": lambda v: -v}, ValueError, "preconditioner is not positive definite"),
        (
            {"preconditioner": lambda v: 0 * v},
            ValueError,
            "preconditioner is not positive definite",
        ),
        ({"preconditioner": lambda v: v[1:]}, ValueError, r"preconditioner returned shape \(11,\)"),
        ({"preconditioner": lambda v: None}, TypeError, "product with preconditioner"),
        ({"workers": 0}, ValueError, "workers"),
        ({"workers": 1.5}, TypeError, "workers"),
        ({"rng": "seed"}, TypeError, "rng"),
        ({"rng": -1}, ValueError, "rng"),
        ({"escape_saddles": "no"}, TypeError, "escape_saddles"),
        ({"maxitr": 3}, TypeError, "Did you mean 'maxiter'"),
        ({"tol": 1e-3}, ValueError, "Did you mean 'gtol'"),
        ({"precondition": None}, TypeError, "Did you mean 'preconditioner'"),
        ({"beta": "dai-yaun"}, ValueError, "Did you mean 'dai-yuan'"),
        ({"line_search": "strong-wolf"}, ValueError, "Did you mean 'strong-wolfe'"),
        ({"c1": 0.5}, ValueError, "0 < c1 < c2 < 1"),
        ({"gtol": -1}, ValueError, "gtol"),
        ({"gtol": np.nan}, ValueError, "gtol"),
        ({"maxiter": 2.5}, ValueError, "maxiter"),
        ({"maxtime": "1"}, TypeError, "maxtime"),
        ({"callback": 3}, TypeError, "callback"),
    ],
)
def test_bad_argument(lowest, arguments, error, message):
    with pytest.raises(error, match=message):
        lowest(**{"A": T, **arguments})


@pytest.mark.parametrize("k", [0, -1, N + 1, 10**30, 2.0, True, None])
def test_bad_k(k):
    with pytest.raises((ValueError, TypeError), match="k must be"):
        rcg.eigenpairs(T, k)


def set_entry(index, value):
    def change(array):
        array[index] = value
        return array

    return change


@pytest.mark.parametrize(
    ("form", "attribute", "damage"),
    [
        *[
            (form, attribute, damage)
            for form in ("csr", "csc", "bsr")
            for attribute, damage in [
                ("indices", set_entry(-1, N)),
                ("indices", set_entry(3, -1)),
                ("indices", set_entry(0, 2**30)),
                ("indices", lambda a: a[:-2]),
                ("indptr", set_entry(-1, 10**6)),
                ("indptr", set_entry(2, 10**6)),
                ("indptr", set_entry(2, -5)),
                ("indptr", set_entry(0, 1)),
                ("indptr", lambda a: a[:-1]),
                ("data", lambda a: a[:-2]),
            ]
        ],
        ("csr", "indices", lambda a: a.astype(float)),
        ("coo", "row", set_entry(0, 10**6)),
        ("coo", "col", set_entry(0, -3)),
        ("coo", "data", lambda a: a[:-1]),
        ("dia", "offsets", lambda a: np.r_[a, 5]),
        ("lil", "rows", set_entry(0, [0, 10**6])),
        ("lil", "data", set_entry(0, [1.0] * 500)),
    ],
)
def test_malformed_sparse_structure(form, attribute, damage):
    A = sp.csr_matrix(T).asformat(form)
    setattr(A, attribute, damage(getattr(A, attribute)))
    with pytest.raises(ValueError, match="A is a malformed sparse matrix"):
        rcg.minimize_sphere(A)


def test_sizes_beyond_the_machine_are_refused():
    with pytest.raises(MemoryError, match="GiB"):
        rcg.minimize_sphere(sp.coo_matrix((10**13, 10**13)))
    with pytest.raises(MemoryError, match="copy of A"):
        rcg.minimize_sphere(np.broadcast_to(1.0, (10**7, 10**7)))
    with pytest.raises(MemoryError, match="GiB"):
        rcg.eigenpairs(diagonal(10**6), 10**6)


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
@pytest.mark.parametrize("dtype", [np.float32, float])
def test_a_penalty_does_not_excuse_asymmetry_elsewhere(form, dtype):
    A = second_difference(100).toarray().astype(dtype)
    A[0, 0] = 1e20
    with pytest.raises(ValueError, match="one triangle"):
        rcg.minimize_sphere(form(np.triu(A)))
    A[5, 6] = 7
    with pytest.raises(ValueError, match=r"by 8 at \(5, 6\)"):
        rcg.minimize_sphere(form(A))


def test_an_eigenvalue_that_overflows_is_no_success():
    with pytest.warns(rcg.ConvergenceWarning, match="overflow"):
        result = rcg.minimize_sphere(1e200 * diagonal(4), B=1e-200 * np.eye(4))
    assert result.status == rcg.Status.NOT_FINITE


def test_habits_from_other_solvers_get_advice():
    A = diagonal(4)
    with pytest.raises(TypeError, match=r"call rcg\.eigenpairs"):
        rcg.minimize_sphere(A, largest=True)
    with pytest.raises(TypeError, match="Did you mean 'near'"):
        rcg.eigenpairs(A, 2, sigma=0)
    with pytest.raises(TypeError, match=r"the nearest, call rcg\.eigenpairs"):
        rcg.minimize_sphere(A, near=3)
    with pytest.raises(TypeError, match="k must be an integer, not ndarray"):
        rcg.eigenpairs(A, np.eye(4))
