"""What importing rcg does, and what stored objects rely on."""

import pickle
import pickletools
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from manifold_support import MANIFOLDS

import rcg
from benchmarks.problems.matrices import diagonal


def run_python(code, folder=None):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


def test_an_unbuilt_checkout_says_what_to_do(tmp_path):
    ignored = shutil.ignore_patterns("*.so", "__pycache__")
    shutil.copytree(Path(rcg.__file__).parent, tmp_path / "rcg", ignore=ignored)
    error = run_python("import rcg", tmp_path).stderr
    assert "is not built" in error
    assert "pip install -e ." in error


def test_solving_imports_no_optional_library():
    code = "import sys, rcg; rcg.eigenpairs([[2, 1], [1, 2]], 2); print(*sys.modules)"
    imported = set(run_python(code).stdout.split())
    assert "rcg" in imported
    assert not imported & {"autograd", "jax", "matplotlib", "mpi4py", "petsc4py", "torch"}


def private_names_in(thing):
    strings = [str(argument) for _, argument, _ in pickletools.genops(pickle.dumps(thing))]
    return [string for string in strings if string.startswith("rcg") and "._" in string]


@pytest.mark.parametrize(
    "manifold", [m for m in MANIFOLDS if type(m).__module__ == "rcg.manifolds"]
)
def test_a_pickled_manifold_names_nothing_private(manifold):
    assert private_names_in(manifold) == []


def test_a_pickled_result_names_nothing_private():
    sphere = rcg.manifolds.Sphere(3)
    assert private_names_in(rcg.eigenpairs(diagonal(9), 2, history=True)) == []
    assert private_names_in(rcg.minimize(np.sum, None, sphere, history=True)) == []
