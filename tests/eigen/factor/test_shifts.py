"""The shift finds itself, whatever the spectrum and the kind of factor."""

import math
import re

import numpy as np
import pytest
import scipy.sparse as sp
from eigen_support import assert_eigenpairs, lapack

import rcg
from benchmarks.problems import matrices
from benchmarks.problems.matrices import (
    banded_mass,
    path_laplacian,
    second_difference,
    second_difference_eigenvalues,
    with_phases,
)
from rcg._eigen.entry import read_call
from rcg._eigen.inverses.shifts import Shifts, gershgorin_bound
from rcg._eigen.reading.preparation import read_pencil
from rcg._sparse.analysis import analyse, one_front
from rcg._sparse.factoriser import Factoriser

GRID = matrices.grid_laplacian(12, 14)
N = GRID.shape[0]
GRAPH = sp.csr_array(sp.kronsum(path_laplacian(12), path_laplacian(14)))
PENCILS = {
    "definite": (GRID, None),
    "singular": (GRAPH, None),
    "indefinite": (GRID - 3 * sp.identity(N), None),
    "negative": (-GRID, None),
    "far from zero": (GRID + 1e4 * sp.identity(N), None),
    "tiny": (1e-90 * matrices.anderson_lattice(12, 14), None),
    "complex": (with_phases(GRID - sp.identity(N)), None),
    "mass": (GRID, banded_mass(N)),
    "singular, mass": (GRAPH, banded_mass(N)),
    "indefinite, lumped mass": (GRID - 3 * sp.identity(N), sp.diags(np.linspace(1, 9, N))),
    "indefinite, complex mass": (GRID - 3 * sp.identity(N), with_phases(banded_mass(N))),
    "stiff mass": (matrices.anderson_lattice(12, 14), second_difference(N)),
}


@pytest.fixture(params=["dense", "banded", "sparse"])
def kind(request, monkeypatch):
    """Make the planner prefer each kind of factor in turn."""
    forms = {
        "dense": lambda factoriser, *_: one_front(factoriser.terms[0].size),
        "banded": lambda factoriser, *_: factoriser.band,
        "sparse": lambda factoriser, *_: analyse(factoriser.terms),
    }
    monkeypatch.setattr(Factoriser, "cheapest", forms[request.param])
    return request.param


@pytest.mark.parametrize("name", PENCILS)
@pytest.mark.parametrize("largest", [False, True])
@pytest.mark.parametrize("k", [1, 4])
def test_every_shift_is_outside_the_spectrum(kind, name, largest, k, capsys):
    (A, B), sign = PENCILS[name], -1 if largest else 1
    wanted = lapack(A, B)[::sign][:k]
    result = rcg.eigenpairs(A, k, B=B, largest=largest, preconditioner="factor", disp=True)
    factors = re.findall(r"(\w+) Cholesky.* shift (\S+)", capsys.readouterr().out)
    assert_eigenpairs(result, wanted, A, B)
    assert result.preconditioner == "factor"
    assert {found for found, _ in factors} == {kind}
    for _, shift in factors:  # printed with six digits
        assert sign * (float(shift) - wanted[0]) <= 1e-5 * abs(wanted[0]) + 1e-14 * abs(A).max()
    assert result.nmatvec < 100 * k


@pytest.mark.parametrize("offset", [0, -1, 5])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("k", [1, 3])
def test_the_shift_closes_in_on_a_crowded_end(offset, sign, k):
    """Only Gershgorin's bound is known in advance, and the heavy row makes that useless."""
    heavy = 50 * np.ones((3, 3)) + np.eye(3)
    A = sp.block_diag([second_difference(3000), heavy]) + offset * sp.identity(3003)
    result = rcg.eigenpairs(sign * A, k, largest=sign < 0)
    assert_eigenpairs(result, sign * (second_difference_eigenvalues(3000)[:k] + offset), sign * A)
    assert result.preconditioner == "factor"
    assert result.nmatvec < 500 * k  # without a factor, it takes about n


@pytest.mark.parametrize("lowest", [-1e12, -3.0, -1e-9, 0.0, 1e-9, 0.9])
@pytest.mark.parametrize("margin", [0, 1e-6, 10])
def test_candidates_fall_until_one_is_below_the_spectrum(lowest, margin):
    tried = []
    for shift in Shifts(-math.inf).candidates(1.0, margin):
        tried.append(shift)
        if shift < lowest:
            break
    assert tried[-1] < lowest
    assert np.all(np.diff([1.0, *tried]) < 0)
    assert tried[-1] >= 0 or 0 in tried


def test_a_shift_is_moved_only_for_a_much_nearer_one():
    shifts = Shifts(-math.inf)
    shifts.current = 1.0
    assert not list(shifts.candidates(2.0, 0.5))
    nearer = list(shifts.candidates(2.0, 0.001))
    assert nearer
    assert all(1 < shift < 2 for shift in nearer)


@pytest.mark.parametrize("A", [GRAPH, -GRID, with_phases(matrices.anderson_lattice(12, 14))])
def test_gershgorin_bound(A):
    def bound(B):
        given = {**rcg.eigenpairs.__kwdefaults__, "A": A, "B": B}
        return gershgorin_bound(read_pencil(*read_call(given, {}, None)))

    masses, entries = np.linspace(1, 9, N), A.toarray()
    others = entries - np.diag(entries.diagonal())
    radii = (abs(others.real) + abs(others.imag)).sum(axis=1)
    lumped = sp.diags(masses, format="csr")
    assert bound(lumped) == pytest.approx(min((entries.diagonal().real - radii) / masses))
    assert bound(lumped) <= lapack(A, lumped)[0] + 1e-14
    assert bound(banded_mass(N)) == -math.inf
