"""The quick Hermitian part of a matrix that assembly has left a few roundings short of it."""

import numpy as np
import pytest
import scipy.sparse as sp
from support import EPS

import rcg
from benchmarks.problems import matrices
from benchmarks.problems.matrices import with_phases
from rcg._operators.inputs.sparse_average import averaged_values

GRID = matrices.anderson_lattice(5, 6)


def roughened(matrix, roundings):
    rough = matrix.copy()
    parts = rough.data.view(float)
    parts += roundings * EPS * np.random.default_rng(0).uniform(-1, 1, len(parts))
    return rough


def averaged(A, index=np.int32):
    values = averaged_values(
        A.indptr.astype(index), A.indices.astype(index), A.data, A.diagonal().real
    )
    return None if values is None else sp.csr_array((values, A.indices, A.indptr)).toarray()


@pytest.mark.parametrize("exact", [GRID, with_phases(GRID)])
@pytest.mark.parametrize("index", [np.int32, np.int64])
def test_it_is_the_hermitian_part(exact, index):
    A = roughened(exact, 8)
    np.testing.assert_array_equal(averaged(A, index), (A + A.conj().T).toarray() / 2)
    assert averaged(roughened(exact, 1000), index) is None


@pytest.mark.parametrize("place", [(0, 17), (17, 0), (29, 1)])
def test_an_entry_without_a_mirror_image(place):
    lone = sp.csr_array(([1.0], ([place[0]], [place[1]])), GRID.shape)
    np.testing.assert_array_equal(averaged(GRID + EPS * lone), GRID.toarray())
    assert averaged(GRID + 1e-9 * lone) is None


def test_unsorted_rows_are_declined():
    assert averaged(sp.csr_array(([1.0, 2, 1, 2], [1, 0, 0, 1], [0, 2, 4]))) is None


@pytest.mark.parametrize("form", [sp.csr_array, sp.csc_array])
def test_the_callers_matrix_stays_as_it_was(form):
    A = form(roughened(with_phases(GRID), 8))
    before, result = A.data.copy(), rcg.minimize_sphere(A)
    np.testing.assert_array_equal(A.data, before)
    np.testing.assert_allclose(
        A @ result.x, np.linalg.eigvalsh(GRID.toarray())[0] * result.x, atol=1e-11
    )
