"""A cost whose constrained minima are projections, and so have closed forms."""

import numpy as np
from numpy.testing import assert_allclose

import rcg
from rcg import manifolds as m

MODULES = {"autograd": "autograd.numpy", "jax": "jax.numpy", "torch": "torch"}
TARGET = np.array([2.0, -1.0, 2.0])  # of length 3
BALL = {"type": "ineq", "fun": lambda x: 1 - x @ x, "jac": lambda x: -2 * x}


def nearest(target=TARGET, manifold=None, x0=None, **options):
    """Minimise ½‖x − target‖², by default in flat space."""
    target = np.asarray(target)
    manifold = manifold or m.Euclidean(*target.shape)
    options.setdefault("jac", lambda x: x - target)
    return rcg.minimize(lambda x: np.sum(np.abs(x - target) ** 2) / 2, x0, manifold, **options)


def assert_solved(result, x, atol=1e-6):
    assert result.success, result.message
    assert_allclose(result.x, x, atol=atol, rtol=0)
    assert result.maxcv <= 1e-8


def soft_threshold(values, weights):
    return values * np.maximum(1 - weights / np.abs(values), 0)
