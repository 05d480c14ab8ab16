"""The flags that setup.py chooses for OpenMP, with a mock of Apple's clang."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

SETUP = Path(__file__).parents[2] / "setup.py"
pytestmark = pytest.mark.skipif(
    os.name != "posix" or not SETUP.exists() or not find_spec("setuptools"),
    reason="needs the source and a shell",
)

# It refuses a plain -fopenmp, and finds libomp only under $LIBOMP, when it is told to look there.
COMPILER = """#!/bin/sh
case " $* " in
    *" -Xpreprocessor -fopenmp "*) case " $* " in *" -I$LIBOMP/include "*) ;; *) exit 1 ;; esac ;;
    *" -fopenmp "*) exit 1 ;;
    *" -lomp "*) case " $* " in *" -L$LIBOMP/lib "*) ;; *) exit 1 ;; esac ;;
esac
case "$*" in *parallel*) echo "$*" >>commands ;; esac
"""
CYTHON = """
from setuptools import Extension
def cythonize(extensions, **options):
    return [Extension("rcg._runtime.parallel", ["parallel.c"])]
"""


@pytest.fixture
def libomp(tmp_path):
    folder = tmp_path / "opt/libomp"
    (folder / "include").mkdir(parents=True)
    (folder / "include/omp.h").touch()
    return folder


@pytest.fixture
def build(tmp_path, libomp):
    """Return the commands that compile and link the threaded module, and the warnings."""
    (tmp_path / "Cython").mkdir()
    (tmp_path / "Cython/__init__.py").touch()
    (tmp_path / "Cython/Build.py").write_text(CYTHON)
    (tmp_path / "parallel.c").touch()
    compiler = tmp_path / "cc"
    compiler.write_text(COMPILER)
    compiler.chmod(0o755)

    def run(**variables):
        variables |= {"CC": compiler, "LDSHARED": compiler, "LIBOMP": libomp}
        environment = {"PATH": os.environ["PATH"], "PYTHONPATH": tmp_path, **variables}
        command = [sys.executable, SETUP, "--quiet", "build_ext"]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        )
        return *(tmp_path / "commands").read_text().splitlines(), done.stderr

    return run


@pytest.mark.parametrize("source", ["conda", "homebrew", "flags"])
def test_libomp_is_found(source, build, libomp, tmp_path):
    variables = {
        "conda": {"CONDA_PREFIX": libomp},
        "homebrew": {"HOMEBREW_PREFIX": tmp_path},
        "flags": {"CPPFLAGS": f"-I{libomp}/include", "LDFLAGS": f"-L{libomp}/lib"},
    }
    compiling, linking, warnings = build(**variables[source])
    assert "-Xpreprocessor -fopenmp" in compiling
    assert "-lomp" in linking.split()
    assert "no OpenMP" not in warnings


@pytest.mark.parametrize("is_wanted", [True, False])
def test_a_build_without_threads_warns_unless_it_was_asked_for(is_wanted, build, libomp):
    compiling, linking, warnings = (
        build(RCG_OPENMP="0", CONDA_PREFIX=libomp) if is_wanted else build()
    )
    assert "-fopenmp" not in compiling.split()
    assert "-lomp" not in linking.split()
    assert ("no OpenMP" in warnings) != is_wanted
