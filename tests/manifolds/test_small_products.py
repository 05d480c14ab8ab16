"""Narrow frames have their own matrix products, and stacks of frames their own placement."""

import numpy as np
import pytest

from rcg.manifolds import Power, SpecialOrthogonal, Stiefel


@pytest.mark.parametrize("n", [7, 8])
@pytest.mark.parametrize("p", range(1, 8))
def test_projection_agrees_with_its_formula_at_every_width(n, p):
    x, v = Stiefel(n, p).random_point(0), np.random.default_rng(1).standard_normal((n, p))
    expected = v - x @ (x.T @ v + v.T @ x) / 2
    np.testing.assert_allclose(Stiefel(n, p).projection(x, v), expected, atol=1e-13)


def test_one_reflection_in_a_stack_is_named():
    x = np.stack([np.eye(2), np.diag([1.0, -1.0])])
    with pytest.raises(ValueError, match=r"x0\[1\] has a negative determinant"):
        Power(SpecialOrthogonal(2), 2)._place(x, "x0")
