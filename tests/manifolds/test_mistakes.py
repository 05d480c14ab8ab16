"""Calls in Pymanopt's way, or in another usual one, get an error that shows the right form."""

import functools
import inspect
import re

import numpy as np
import pytest
from release_support import ARGUMENTS

import rcg
from rcg import manifolds as m
from rcg.manifolds._mistakes import FROM_PYMANOPT

PAIR = m.Product(m.Sphere(2), m.Euclidean(2))


def complaint(function, *arguments, **keywords):
    with pytest.raises(TypeError) as caught:
        function(*arguments, **keywords)
    return " ".join([str(caught.value), *getattr(caught.value, "__notes__", [])])


def cost(u, s):
    return u[0] + s[0] ** 2 + s[1] ** 2


@pytest.mark.parametrize("jac", [None, True, lambda u, s: 0, "autograd", "jax", "torch"])
def test_a_cost_of_several_arguments(jac):
    if isinstance(jac, str):
        pytest.importorskip(jac)
    message = complaint(rcg.minimize, cost, None, PAIR, jac=jac)
    assert "`u, s = x`" in message
    assert "autograd" not in message


def test_other_functions_of_several_arguments():
    assert "jac takes (u, s)" in complaint(rcg.minimize, lambda x: 0.0, None, PAIR, jac=cost)
    poses = m.Power(m.SpecialEuclidean(2), 3)
    assert "`R, t = x`" in complaint(rcg.minimize, lambda R, t, data: 0, None, poses, args=(1,))
    assert "2 parts" in complaint(rcg.minimize, lambda u, s, vt: 0, None, m.FixedRank(3, 3, 1))


def test_calls_that_work_keep_their_meaning():
    unpacking = functools.wraps(cost)(lambda x: cost(*x))
    assert rcg.minimize(unpacking, None, PAIR).fun == pytest.approx(-1)
    assert rcg.minimize(lambda x, s: cost(*x) + s, None, PAIR, args=3).fun == pytest.approx(2)


@pytest.mark.parametrize("name", [name for name in ARGUMENTS if name != "Power"])
def test_k_shows_the_power(name):
    cls, sizes = getattr(m, name), ARGUMENTS[name]
    assert f"Power({cls(*sizes)!r}, 3)" in complaint(cls, *sizes, k=3)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_constructor_names_only_itself(name):
    message = complaint(getattr(m, name), *ARGUMENTS[name], retraction="qr")
    assert re.match(rf"{name}\(.*\) cannot take .*'retraction'", message)


def test_other_sizes_in_pymanopts_way():
    assert "Power(Symmetric(" in complaint(m.Symmetric, 3, 2)
    assert "Elliptope(n, r)" in complaint(m.Elliptope, 5, k=2)
    assert "Power(Sphere(3, dtype=complex), 2)" in complaint(m.Sphere, 3, dtype=complex, k=2)


def test_a_manifold_of_pymanopts():
    theirs = pytest.importorskip("pymanopt", "2.2").manifolds
    rotations = theirs.SpecialOrthogonalGroup(3)
    assert "rcg.manifolds.SpecialOrthogonal(n)" in complaint(rcg.minimize, np.sum, None, rotations)
    assert "rcg.manifolds.UnitModulus(n)" in complaint(m.Product, theirs.ComplexCircle(2))
    assert "no equivalent" in complaint(m.Power, theirs.SpecialHermitianPositiveDefinite(2), 2)
    for name, form in FROM_PYMANOPT.items():
        assert inspect.isclass(getattr(theirs, name))
        assert form.split("(")[0] in m.__all__


@pytest.mark.parametrize("form", [np.asarray, list, np.ndarray.tolist, lambda T: T[..., :3, :]])
@pytest.mark.parametrize("k", [None, 2, 4])
def test_poses_as_matrices(form, k):
    manifold, T = m.SpecialEuclidean(3), np.eye(4)
    if k:
        manifold, T = m.Power(manifold, k), np.stack([T] * k)
    split = "(T[..., :3, :3], T[..., :3, 3])"
    assert split in complaint(rcg.minimize, lambda x: 0.0, form(T), manifold)
    assert split in complaint(manifold.dist, form(T), form(T))
    assert rcg.minimize(lambda x: 0.0, eval(split), manifold).success
