import json
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from mpi_problems import MASS, STIFF, A


@pytest.mark.skipif(find_spec("petsc4py") is None, reason="needs petsc4py")
@pytest.mark.xdist_group("mpi")
@pytest.mark.parametrize("ranks", [2, 3])
def test_petsc_matrices_in_every_role(ranks, mpiexec):
    outcomes = json.loads(mpiexec(ranks, Path(__file__).with_name("petsc_scenarios.py")))
    wanted = scipy.linalg.eigh(A.toarray(), MASS.toarray(), eigvals_only=True)
    np.testing.assert_allclose(outcomes["pencil"], wanted[:3])

    values, products = zip(*outcomes["stiff"].values(), strict=True)
    np.testing.assert_allclose(values, np.linalg.eigvalsh(STIFF.toarray())[0], rtol=1e-9)
    assert max(products[1:]) < products[0] / 4

    assert "Pass its communicator" in outcomes["no comm"]
    assert "not assembled" in outcomes["unassembled"]
    assert "not symmetric" in outcomes["not symmetric"]
