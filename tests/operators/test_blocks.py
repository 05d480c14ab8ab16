"""The kernels for several vectors against NumPy, at sizes that leave ragged ends."""

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.problems.matrices import banded_mass, random_hermitian, with_phases
from rcg._eigen.subspace.chebyshev import SparseRecurrence
from rcg._eigen.subspace.gram import orthonormaliser
from rcg._eigen.subspace.polynomial import recurrence
from rcg._eigen.subspace.tall import TallProducts
from rcg._kernels import dispatch
from rcg._operators.blocks import multiply_block
from rcg._operators.entries import rows_of
from rcg._operators.inputs.explicit import explicit_operator
from rcg._runtime.pacer import Pacer
from rcg._runtime.team import Team

pytestmark = pytest.mark.parametrize("dtype", [float, complex])


@pytest.fixture(autouse=True, params=dispatch.INSTRUCTION_SETS)
def instruction_set(request):
    previous = dispatch.use_instruction_set(request.param)
    yield
    dispatch.use_instruction_set(previous)


def pacer(threads=1):
    return Pacer(Team(), threads, threads, True)


def draw(shape, dtype, seed=0):
    parts = np.random.default_rng(seed).standard_normal((2, *shape))
    return parts[0] + 1j * parts[1] if dtype is complex else parts[0]


def scattered(n, dtype):
    """Some rows are empty."""
    places = np.random.default_rng(0).integers(n, size=(2, n))
    half = sp.csr_array((draw((n,), dtype), places), (n, n))
    return sp.csr_array(half + half.conj().T)


@pytest.mark.parametrize("n", [1, 3, 8, 13, 259])
@pytest.mark.parametrize("form", ["sparse", "empty", "rows", "columns"])
def test_products(form, n, dtype):
    matrix = {
        "sparse": lambda: scattered(n, dtype),
        "empty": lambda: sp.csr_array((n, n), dtype=dtype),
        "rows": lambda: random_hermitian(n, 0, dtype),
        "columns": lambda: np.asfortranarray(random_hermitian(n, 0, dtype)),
    }[form]()
    operator = explicit_operator(matrix, "A", dtype)
    operator.moderate(negated=True)
    scaled = operator.scale * sp.csr_array(matrix).toarray()
    for count in (0, 1, 2, 3, 4, 5, 7, 8, 9, 17):
        vectors, before = draw((count, n), dtype), operator.products
        out = np.full((count + 2, n), np.nan, dtype)
        multiply_block(operator, vectors, out[1:-1], Team(), pacer(1 + (count == 9)))
        np.testing.assert_allclose(out[1:-1], vectors @ scaled.T, atol=1e-12)
        assert np.isnan(out[[0, -1]]).all()
        assert operator.products - before == count


@pytest.mark.parametrize("n", [1, 7, 33, 1031])
def test_tall_products(n, dtype):
    tall = TallProducts(pacer())
    for count, other in [(1, 1), (2, 5), (3, 4), (4, 3), (9, 2), (13, 7), (0, 2), (2, 0)]:
        V, W = draw((count, n), dtype), draw((other, n), dtype, 1)
        weights = draw((count, other), dtype, 2)
        sums = weights.T @ V
        np.testing.assert_allclose(tall.overlaps(V, W), V.conj() @ W.T, atol=1e-11)
        np.testing.assert_allclose(tall.combine(weights, V, W.copy(), True), W - sums, atol=1e-12)
        if other <= count:  # in place
            np.testing.assert_allclose(tall.combine(weights, V, V[:other]), sums, atol=1e-12)
            factors, wanted = np.arange(1.0, other + 1), W.copy()
            tall.subtract(factors, V[:other], W)
            np.testing.assert_allclose(W, wanted - factors[:, None] * sums, atol=1e-12)


@pytest.mark.parametrize(("old", "new"), [(0, 1), (0, 5), (6, 1), (4, 7)])
def test_orthonormaliser(old, new, dtype):
    V, W = np.linalg.qr(draw((30, old), dtype))[0], draw((30, new), dtype, 1)
    both = np.hstack([V, W])
    weights, share = orthonormaliser(both.conj().T @ W)
    Q, R = np.linalg.qr(both)
    pivots = R.diagonal()[old:]
    np.testing.assert_allclose(both @ weights, Q[:, old:] * pivots / abs(pivots), atol=1e-13)
    assert share == pytest.approx(min(abs(pivots / np.linalg.norm(W, axis=0)) ** 2))


@pytest.mark.parametrize(("n", "count"), [(5, 1), (37, 3), (37, 9), (259, 17)])
@pytest.mark.parametrize("mass", ["none", "lumped", "banded"])
def test_the_recurrence_applies_chebyshevs_polynomial(n, count, mass, dtype):
    """w = (1 − p(M))M⁻¹r, for M = A − θB and the p that is least on [bottom, top] with p(0) = 1."""
    A, B = sp.csr_array(scattered(n, dtype) + 9 * sp.identity(n)), banded_mass(n)
    B = with_phases(B) if dtype is complex else B
    B = {"none": sp.identity(n), "lumped": sp.diags(B.diagonal()), "banded": B}[mass].tocsr()
    rows = [rows_of(explicit_operator(M, "A", dtype)) for M in (A, B)]
    residuals, values = draw((count, n), dtype), np.linspace(-1, 0.5, count)
    bottoms, tops, degree = np.linspace(1, 2, count), np.linspace(20, 25, count), 6
    scales, results = np.linspace(0.8, 1, n), residuals.copy()
    SparseRecurrence(rows[0], None if mass == "none" else rows[1], scales, -0.5, pacer()).run(
        results, np.ones(count), values, recurrence(bottoms, tops, degree), lambda: False
    )
    for j in {0, count // 2, count - 1}:
        M, side = scales[:, None] * (A - values[j] * B).toarray() * scales, scales * residuals[j]
        chebyshev = np.polynomial.Chebyshev.basis(degree, [bottoms[j], tops[j]])
        quotient = (1 - chebyshev / chebyshev(0)).convert(kind=np.polynomial.Polynomial).coef[1:]
        wanted = np.zeros_like(side)
        for coefficient in quotient[::-1]:
            wanted = M @ wanted + coefficient * side
        np.testing.assert_allclose(results[j], scales * wanted, atol=1e-5)
