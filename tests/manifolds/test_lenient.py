"""Positive, Simplex and PoincareBall answer with their formulas, whatever the numbers."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rcg.manifolds import PoincareBall, Positive, Simplex

each_class = pytest.mark.parametrize("cls", [Positive, Simplex, PoincareBall])


@each_class
def test_nan_passes_through(cls):
    manifold, good, bad = cls(2), [0.5, 0.5], [np.nan, 0.5]
    for x, u in [(good, bad), (bad, good)]:
        assert np.isnan(manifold.inner_product(x, u, u))
        assert np.isnan(manifold.euclidean_to_riemannian_gradient(x, u)[0])
        assert np.isnan(manifold.retraction(x, u)[0])
        assert np.isnan(manifold.differentiated_retraction(x, u, u)[0])


def test_results_beyond_the_set():
    assert_allclose(Positive(2).retraction([1, -1], [1e200, 1]), [np.inf, -0.5])
    assert np.isnan(PoincareBall(2).retraction([2, 0], [0, 0])).all()


@each_class
def test_formulas_do_not_call_a_subclass_projection(cls):
    class Pinned(cls):
        def projection(self, x, v):
            return np.zeros(2)

    x, u = [0.5, 0.5], [0.1, -0.1]
    for name, rest in [
        ("euclidean_to_riemannian_gradient", []),
        ("differentiated_retraction", [u]),
    ]:
        assert_allclose(getattr(Pinned(2), name)(x, u, *rest), getattr(cls(2), name)(x, u, *rest))
