"""The kernels for several vectors against NumPy, at sizes that leave ragged ends."""

import numpy as np
import pytest
import scipy.sparse as sp

from benchmarks.problems.matrices import banded_mass, random_hermitian, with_phases
from rcg._eigen.methods.block.basis import Basis
from rcg._eigen.methods.block.chebyshev import SparseRecurrence
from rcg._kernels import dispatch
from rcg._operators.blocks import multiply_block
from rcg._operators.entries import rows_of
from rcg._operators.inputs.explicit import explicit_operator
from rcg._runtime.pacer import Pacer
from rcg._runtime.random_vectors import RandomVectors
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


@pytest.mark.parametrize("n", [23, 33, 1031])
@pytest.mark.parametrize(("old", "new"), [(1, 1), (2, 5), (3, 4), (4, 3), (9, 2), (13, 7), (0, 2)])
@pytest.mark.parametrize("form", ["none", "sparse", "dense"])
def test_the_basis_is_that_of_a_qr_factorisation(form, old, new, n, dtype):
    A, B = scattered(n, dtype), sp.identity(n) if form == "none" else banded_mass(n)
    mass = (
        None
        if form == "none"
        else explicit_operator(B.toarray() if form == "dense" else B, "B", dtype)
    )
    team, vectors = Team(), draw((old + new, n), dtype)
    team.share_rows([n])
    random = RandomVectors(0, n, dtype is complex, team)
    basis = Basis(explicit_operator(A, "A", dtype), mass, team, random, pacer)
    assert (basis.add(vectors[:old]), basis.add(vectors[old:])) == (old, new)
    triangle = np.linalg.cholesky(vectors.conj() @ (B @ vectors.T)).conj()
    rows = np.linalg.solve(triangle, vectors)
    np.testing.assert_allclose(basis.rows(), rows, atol=1e-12)
    values, rotated = basis.rayleigh_ritz(), basis.rows()
    np.testing.assert_allclose(values, np.linalg.eigvalsh(rows.conj() @ (A @ rows.T)), atol=1e-12)
    np.testing.assert_allclose(rotated.conj() @ (A @ rotated.T), np.diag(values), atol=1e-12)


def test_dependent_vectors_are_replaced_until_the_space_is_exhausted(dtype):
    team, B = Team(), sp.diags([1.0, 2, 0, 3, 0, 4], format="csr")
    team.share_rows([6])
    mass, random = explicit_operator(B, "B", dtype), RandomVectors(0, 6, dtype is complex, team)
    basis = Basis(mass, mass, team, random, pacer)
    assert basis.add(np.ones((3, 6), dtype)) == 3
    assert basis.add(np.zeros((3, 6), dtype)) == 1
    np.testing.assert_allclose(basis.rows().conj() @ (B @ basis.rows().T), np.eye(4), atol=1e-14)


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
    SparseRecurrence(rows[0], None if mass == "none" else rows[1], scales, -0.5, pacer()).apply(
        results, np.column_stack([values, np.ones(count), bottoms, tops]), degree
    )
    for j in {0, count // 2, count - 1}:
        M, side = scales[:, None] * (A - values[j] * B).toarray() * scales, scales * residuals[j]
        chebyshev = np.polynomial.Chebyshev.basis(degree, [bottoms[j], tops[j]])
        quotient = (1 - chebyshev / chebyshev(0)).convert(kind=np.polynomial.Polynomial).coef[1:]
        wanted = np.zeros_like(side)
        for coefficient in quotient[::-1]:
            wanted = M @ wanted + coefficient * side
        np.testing.assert_allclose(results[j], scales * wanted, atol=1e-5)
