"""The factorisation against dense LAPACK: backward error, inertia, and the analysis's counts."""

import numpy as np
import pytest
import scipy.sparse as sp
from sparse_support import PATTERNS, backward_error, hermitian_on

from benchmarks.problems import matrices
from rcg._sparse.analysis import analyse
from rcg._sparse.factor import factorise
from rcg._sparse.terms import Dense, as_term, identity

each_pattern = pytest.mark.parametrize("pattern", PATTERNS)
each_dtype = pytest.mark.parametrize("dtype", [float, complex])
each_precision = pytest.mark.parametrize("single", [False, True], ids=["double", "single"])


def factor_of(matrix, **options):
    terms = [as_term(matrix)]
    return factorise(analyse(terms), terms, **options)


def epsilon(single):
    return np.finfo(np.float32 if single else float).eps


@each_pattern
@each_dtype
@each_precision
def test_cholesky(pattern, dtype, single):
    matrix = hermitian_on(pattern, "dominant", dtype)
    analysis = analyse([as_term(matrix)])
    factor = factorise(analysis, [as_term(matrix)], definite=True, single=single)
    root = factor.root()
    assert abs(root @ root.conj().T - matrix).max() < 50 * epsilon(single) * abs(matrix).max()
    assert backward_error(matrix, factor) < 50 * epsilon(single)
    assert factor.inertia == (0, 0, matrix.shape[0])
    assert analysis.entries == factor.entries == root.nnz
    assert analysis.flops == np.sum(np.diff(root.indptr) ** 2.0)


@each_pattern
@each_dtype
@pytest.mark.parametrize("diagonal", ["random", "half zero", "zero"])
def test_pivoting_solves_and_counts(pattern, dtype, diagonal):
    matrix = hermitian_on(pattern, diagonal, dtype)
    values = np.linalg.eigvalsh(matrix.toarray())
    factor = factor_of(matrix, definite=False)
    assert backward_error(matrix, factor) < 1e4 * epsilon(False)
    negative, zero, positive = factor.inertia
    assert negative + zero + positive == len(values)
    if abs(values).min() > 1e-11:
        assert (negative, zero) == (np.sum(values < 0), 0)
    else:  # an eigenvalue at rounding may count on either side
        assert np.sum(values < -1e-11) <= negative <= negative + zero <= np.sum(values < 1e-11)


@each_pattern
@each_dtype
def test_pivoting_in_single_precision(pattern, dtype):
    matrix = hermitian_on(pattern, "random", dtype)
    factor = factor_of(matrix, definite=False, single=True)
    assert backward_error(matrix, factor) < 1e4 * epsilon(True)


@pytest.mark.parametrize("seed", range(30))
def test_inertia_at_any_shift_on_one_analysis(seed):
    rng = np.random.default_rng(seed)
    pattern, dtype = list(PATTERNS)[2 + seed % 8], (float, complex)[seed % 3 == 0]
    matrix = hermitian_on(pattern, "zero", dtype, seed)
    values, term = np.linalg.eigvalsh(matrix.toarray()), as_term(matrix)
    analysis, unit = analyse([term]), identity(len(values), dtype)
    for shift in (*rng.uniform(values[0], values[-1], 3), 1e-7):
        terms = [term, unit._replace(scale=-shift)]
        factor = factorise(analysis, terms, definite=False)
        assert factor.inertia == (np.sum(values < shift), 0, np.sum(values > shift))
        assert factor.contraction(terms) < 1e-3


def test_pivots_that_are_delayed_enlarge_the_factor():
    matrix = hermitian_on("solid", "zero", float)
    assert factor_of(matrix, definite=False).entries > analyse([as_term(matrix)]).entries


def test_singularity_is_reported():
    star = hermitian_on("star", "zero", float)  # of rank 2
    assert factor_of(star, definite=False).inertia == (1, 198, 1)
    assert factor_of(matrices.path_laplacian(50), definite=False).inertia == (0, 1, 49)
    assert factor_of(sp.csr_array((5, 5)), definite=False).inertia == (0, 5, 0)


def test_cholesky_exists_exactly_below_the_spectrum():
    matrix, lowest = matrices.grid_laplacian(9, 8, 10), matrices.grid_eigenvalues(9, 8, 10).min()
    analysis, unit = analyse([term := as_term(matrix)]), identity(720, float)
    for shift, exists in ((lowest * (1 - 1e-9), True), (lowest * (1 + 1e-9), False), (7, False)):
        factor = factorise(analysis, [term, unit._replace(scale=-shift)], definite=True)
        assert (factor is not None) == exists


def test_a_lift_gives_a_semidefinite_matrix_a_factor():
    matrix = sp.block_diag([matrices.path_laplacian(50), [[0.0]]], format="csr")
    factor = factor_of(matrix, definite=True, lift=1e-14)
    assert 0 < factor.least_pivot < 1e-12


@each_dtype
@each_precision
@pytest.mark.parametrize("definite", [True, False])
@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 8, 9, 16, 19])
def test_any_number_of_columns(count, definite, single, dtype):
    matrix = hermitian_on("solid", "dominant" if definite else "half zero", dtype)
    factor = factor_of(matrix, definite=definite, single=single)
    assert backward_error(matrix, factor, count) < 1e4 * epsilon(single)


@each_dtype
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shift", [-60, 0.3])
def test_a_dense_matrix_with_a_sparse_term(shift, order, dtype):
    matrix = np.array(matrices.random_hermitian(300, 0, dtype), order=order)
    mass = matrices.banded_mass(300).astype(dtype)
    terms = [Dense(matrix, 1.0), as_term(mass)._replace(scale=-shift)]
    factor, shifted = factorise(analyse(terms), terms, definite=shift < 0), matrix - shift * mass
    assert backward_error(shifted, factor) < 1e3 * epsilon(False)
    assert factor.inertia.negative == np.sum(np.linalg.eigvalsh(shifted) < 0)


@each_precision
@pytest.mark.parametrize("diagonal", ["dominant", "random"])
def test_rows_of_very_different_sizes(diagonal, single):
    matrix = hermitian_on("surface", diagonal, float)
    sizes = 10 ** np.random.default_rng(0).uniform(-1, 1, matrix.shape[0]) * 1e60
    sizes[::50] *= 1e40 if diagonal == "dominant" else 1e3
    graded = sp.csr_array(sp.diags(sizes) @ matrix @ sp.diags(sizes))
    factor = factor_of(graded, definite=diagonal == "dominant", single=single)
    side = np.ones(len(sizes))
    solution = sizes * factor.solve(sizes * side)
    assert abs(matrix @ solution - side).max() < 1e5 * epsilon(single) * abs(solution).max()


def test_the_contraction_tells_where_single_precision_serves():
    for n, serves in ((100, True), (100_000, False)):
        terms = [as_term(matrices.second_difference(n) / 3)]
        factor = factorise(analyse(terms), terms, definite=True, single=True, lift=1e-6)
        assert (factor.contraction(terms) < 0.1) == serves


@each_dtype
@pytest.mark.parametrize("shift", [0, 2.2])
def test_threads_change_no_bit(shift, dtype):
    matrix = matrices.grid_laplacian(26, 25, 24) - shift * sp.identity(15600)
    matrix = matrices.with_phases(matrix) if dtype is complex else matrix
    analysis, solutions = analyse(terms := [as_term(matrix)]), []
    assert analysis.tree.heights.max() > 512  # so that the top fronts are shared too
    sides = np.random.default_rng(0).standard_normal((15600, 5))
    for threads in (1, 3):
        factor = factorise(analysis, terms, definite=not shift, threads=threads)
        assert factor.threads == threads
        solutions.append(np.c_[factor.solve(sides), factor.solve(sides[:, 0])])
    np.testing.assert_array_equal(*solutions)
    assert abs(matrix @ solutions[0] - sides[:, [0, 1, 2, 3, 4, 0]]).max() < 1e-8
    assert factor.inertia.negative == np.sum(matrices.grid_eigenvalues(26, 25, 24) < shift)


@pytest.mark.parametrize("definite", [True, False])
@pytest.mark.parametrize("fault", [np.nan, np.inf])
def test_entries_that_are_not_finite(fault, definite):
    matrix = hermitian_on("surface", "dominant", float).tolil()
    matrix[100, 101] = matrix[101, 100] = fault
    assert factor_of(matrix, definite=definite) is None


def test_values_outside_the_pattern_are_refused():
    chain = analyse([as_term(matrices.second_difference(720))])
    with pytest.raises(ValueError, match="outside the pattern"):
        factorise(chain, [as_term(matrices.grid_laplacian(9, 8, 10))], definite=True)
    with pytest.raises(ValueError, match="another size"):
        factorise(chain, [identity(5, float)], definite=True)


def test_a_stored_zero_need_not_have_a_mirror_image():
    chain = sp.coo_array(matrices.second_difference(90))
    places = np.r_[chain.row, 3, 80], np.r_[chain.col, 70, 11]
    matrix = sp.csr_array((np.r_[chain.data, 0, 0], places))
    assert matrix.nnz == chain.nnz + 2
    assert backward_error(matrix, factor_of(matrix, definite=True)) < 50 * epsilon(False)
