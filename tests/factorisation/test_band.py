"""The banded form against LAPACK, and the choice between it and the fronts."""

import math

import numpy as np
import pytest
import scipy.sparse as sp
from eigen_support import lapack

from benchmarks.problems import matrices
from benchmarks.problems.matrices import banded_mass, path_laplacian, second_difference, with_phases
from rcg._kernels import dispatch
from rcg._sparse.band_order import narrow_order
from rcg._sparse.factoriser import Factoriser
from rcg._sparse.terms import as_term


def shuffled(matrix):
    order = np.random.default_rng(0).permutation(matrix.shape[0])
    return sp.csr_array(sp.csr_array(matrix)[order][:, order])


def pencil(dtype):
    A, B = shuffled(matrices.anderson_lattice(7, 9)), shuffled(banded_mass(63))
    return (with_phases(A), with_phases(B, seed=1)) if dtype is complex else (A, B)


def band_factor(A, B, shift, lift=0.0):
    terms = [as_term(A), as_term(B)._replace(scale=-shift)]
    factoriser = Factoriser(terms)
    return factoriser.cholesky(factoriser.band, terms, lift)


@pytest.fixture(params=dispatch.INSTRUCTION_SETS)
def instruction_set(request):
    previous = dispatch.use_instruction_set(request.param)
    yield
    dispatch.use_instruction_set(previous)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 8, 9, 17])
def test_solves(count, dtype):
    A, B = pencil(dtype)
    shift = lapack(A, B)[0] - 0.3
    parts = np.random.default_rng(count).standard_normal((2, 63, count))
    sides = parts[0] + 1j * parts[1] if dtype is complex else parts[0]
    wanted = np.linalg.solve((A - shift * B).toarray(), sides)
    np.testing.assert_allclose(band_factor(A, B, shift).solve(sides), wanted, atol=1e-12)


@pytest.mark.parametrize("dtype", [float, complex])
def test_a_factor_exists_exactly_below_the_spectrum(dtype):
    A, B = pencil(dtype)
    values = lapack(A, B)
    for shift in (values[0] + 1e-9, (values[1] + values[2]) / 2, values[-1] + 1):
        assert band_factor(A, B, shift) is None
    assert band_factor(A, B, values[0] - 1e-9).form == "banded"


def test_a_semidefinite_matrix_has_a_factor_that_magnifies_its_null_space():
    A = sp.csr_array(sp.block_diag([path_laplacian(30), path_laplacian(9), [[0]]]))
    solution = band_factor(A, A, 0, 2e-15).solve(np.random.default_rng(0).random(40))
    for component in np.split(solution, [30, 39]):
        assert component.min() > 1e10
        np.testing.assert_allclose(component, component[0], rtol=1e-9)


@pytest.mark.parametrize(
    ("matrix", "most"),
    [
        (second_difference(200), 2),
        (matrices.grid_laplacian(5, 60), 6),
        (sp.block_diag([second_difference(40), [[1]], matrices.grid_laplacian(30, 3)]), 4),
    ],
)
def test_a_hidden_band_is_found(matrix, most):
    A = shuffled(matrix)
    order, heights = narrow_order([as_term(A)])
    below = sp.coo_array(A[order][:, order])
    assert sorted(order) == list(range(A.shape[0]))
    assert np.all(below.row - below.col <= heights[below.col])
    assert heights.max() <= most


@pytest.mark.parametrize(("shape", "is_band"), [((6, 3000), True), ((130, 140), False)])
def test_only_a_slender_mesh_gets_the_band(shape, is_band):
    factoriser = Factoriser([as_term(matrices.grid_laplacian(*shape))])
    form = factoriser.cheapest(20, math.inf, math.inf)
    assert form is (factoriser.band if is_band else factoriser.analysis)
    assert (factoriser.analysis is None) == is_band


def test_a_small_budget_pays_for_no_ordering():
    factoriser = Factoriser([as_term(matrices.grid_laplacian(20, 21, 22))])
    assert factoriser.cheapest(20, 1e6, math.inf) is None
    assert factoriser.analysis is None
