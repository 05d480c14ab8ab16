"""Costs as scipy.LowLevelCallable."""

import ctypes
import importlib
import shutil
import subprocess
import sys
from ctypes import CFUNCTYPE, POINTER, c_double, c_int, c_void_p
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import LowLevelCallable

import rcg
from benchmarks.problems.manifold_problems import PROBLEMS
from rcg import manifolds as m
from rcg._minimize.costs.compiled import may_use_python

ARRAY = POINTER(c_double)
TARGET = np.array([1.0, -2, 2, 4])


def low_level(gives_value, gives_gradient, with_data):
    """−target·x, which also spoils its argument and adds to the gradient that it is given."""

    def function(n, x, *rest):
        target = np.ctypeslib.as_array(ctypes.cast(rest[-1], ARRAY), (n,)) if with_data else TARGET
        x = np.ctypeslib.as_array(x, (n,))
        value, x[:] = -target @ x, np.nan
        if gives_gradient:
            np.ctypeslib.as_array(rest[0], (n,))[:] -= target
        return value if gives_value else None

    arguments = [c_int, ARRAY, *[ARRAY] * gives_gradient, *[c_void_p] * with_data]
    pointer = CFUNCTYPE(c_double if gives_value else None, *arguments)(function)
    return LowLevelCallable(pointer, TARGET.ctypes.data_as(c_void_p) if with_data else None)


@pytest.mark.parametrize("with_data", [False, True])
@pytest.mark.parametrize("gradient", ["compiled", "together", "python", "differences"])
def test_every_signature(with_data, gradient):
    jac = {
        "compiled": low_level(False, True, with_data),
        "together": True,
        "python": lambda x: -TARGET.reshape(2, 2),
        "differences": None,
    }[gradient]
    result = rcg.minimize(low_level(True, jac is True, with_data), None, m.Sphere(2, 2), jac=jac)
    assert result.success
    assert_allclose(result.x, TARGET.reshape(2, 2) / 5, atol=1e-7)


def test_complex_numbers_arrive_as_pairs():
    fun = low_level(True, True, False)
    result = rcg.minimize(fun, None, m.Sphere(2, dtype=complex), jac=True)
    assert_allclose(result.x, TARGET.view(complex) / 5, atol=1e-8)


def test_a_wrong_signature_or_args_are_refused():
    fun = low_level(True, False, False)
    with pytest.raises(ValueError, match=r"jac needs the signature 'void \(int"):
        rcg.minimize(fun, None, m.Sphere(4), jac=fun)
    with pytest.raises(ValueError, match="user_data"):
        rcg.minimize(fun, None, m.Sphere(4), args=(1,))


def test_numba_gives_the_known_minimum():
    problem = PROBLEMS["Rayleigh quotient"]()
    fun, jac = pytest.importorskip("manifold_compiled").rayleigh(problem.data)
    assert rcg.check_gradient(fun, jac, problem.manifold).ok
    assert rcg.minimize(fun, None, problem.manifold, jac=jac).fun == pytest.approx(1, rel=1e-14)


def test_cython_functions_may_use_python_and_raise(tmp_path, monkeypatch):
    pytest.importorskip("Cython")
    shutil.copy(Path(__file__).with_name("cython_costs.pyx"), tmp_path)
    monkeypatch.setenv("CFLAGS", "-O0")
    build = [sys.executable, "-m", "Cython.Build.Cythonize", "-3iq", "cython_costs.pyx"]
    subprocess.run(build, cwd=tmp_path, check=True)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("cython_costs")

    def solve(fun, jac=None):
        fun, jac = (name and LowLevelCallable.from_cython(module, name) for name in (fun, jac))
        return rcg.minimize(LowLevelCallable(fun), None, m.Sphere(2), jac=jac)

    with pytest.raises(ZeroDivisionError):
        solve("dividing_by_zero")
    with pytest.raises(KeyError, match="from the gradient"):
        solve("with_numpy", "failing_gradient")
    assert_allclose(solve("with_numpy", "gradient_with_numpy").x, [0.6, 0.8], atol=1e-7)
    assert_allclose(solve("with_numpy").x, [0.6, 0.8], atol=1e-7)


@pytest.mark.parametrize(("kind", "expected"), [(CFUNCTYPE, False), (ctypes.PYFUNCTYPE, True)])
def test_a_ctypes_pointer_gets_the_gil_only_if_it_asks(kind, expected):
    function = LowLevelCallable(kind(c_double, c_int, ARRAY)(lambda n, x: 0.0))
    assert may_use_python(LowLevelCallable(function)) is expected


@pytest.mark.parametrize("long", [ctypes.c_int32, ctypes.c_int64])
def test_long_stands_for_int_only_where_it_is_as_wide(monkeypatch, long):
    function = low_level(True, True, False)
    renamed = LowLevelCallable(function.function, signature="double (long, double *, double *)")
    monkeypatch.setattr(ctypes, "c_long", long)
    if long is ctypes.c_int32:
        assert_allclose(rcg.minimize(renamed, None, m.Sphere(4), jac=True).fun, -5)
    else:
        with pytest.raises(ValueError, match="needs the signature"):
            rcg.minimize(renamed, None, m.Sphere(4), jac=True)
