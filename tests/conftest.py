import json

import matrices
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "rcg", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("rcg")


@pytest.fixture(scope="session")
def public_matrix():
    """Load a matrix from the folder that RCG_MATRICES names, or skip the test."""

    def load(name):
        matrix = matrices.load(name)
        if matrix is None:
            pytest.skip(f"{name} is not in the folder that RCG_MATRICES names")
        return matrix

    return load


@pytest.fixture(scope="session")
def reference():
    """LAPACK's eigenvalues of the public matrices, from index.json beside them."""
    if matrices.folder() is None or not (matrices.folder() / "index.json").exists():
        pytest.skip("there is no index.json in the folder that RCG_MATRICES names")
    return json.loads((matrices.folder() / "index.json").read_text())
