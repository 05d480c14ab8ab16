import pytest

import rcg


@pytest.fixture(params=["minimize_sphere", "eigenpairs"])
def lowest(request):
    """Each entry point in turn, asked for the lowest pair."""
    if request.param == "minimize_sphere":
        return rcg.minimize_sphere
    return lambda A, x0=None, **options: rcg.eigenpairs(A, 1, x0=x0, **options)
