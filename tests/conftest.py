import json
import os
import shutil
import signal
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
import scipy
from hypothesis import HealthCheck, settings

from benchmarks.problems import matrices
from rcg._kernels import dispatch

ROOT = Path(__file__).parents[1]
os.environ["MPLBACKEND"] = "agg"
if scipy.__version__.startswith("1.11."):  # PyAMG 5.3 installs beside it, but does not import
    sys.modules["pyamg"] = None

settings.register_profile(
    "rcg", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("rcg")


def pytest_addoption(parser):
    parser.addoption(
        "--instruction-set",
        choices=dispatch.INSTRUCTION_SETS,
        default=dispatch.INSTRUCTION_SETS[-1],
        help="limit rcg's kernels to these vector instructions, and so round as another processor",
    )


def pytest_configure(config):
    dispatch.use_instruction_set(config.getoption("--instruction-set"))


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


@pytest.fixture
def ctrl_c():
    """Let SIGINT raise KeyboardInterrupt, even in a background job, which ignores it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def mpiexec():
    """Run a Python script on some ranks, and return what it printed."""
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    program = shutil.which("mpiexec", path=search_path)
    if program is None or find_spec("mpi4py") is None:
        pytest.skip("needs mpi4py and mpiexec")
    folders = [ROOT / "tests", ROOT, *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(str, folders)),
        "OMP_NUM_THREADS": "1",
        "MPIEXEC_TIMEOUT": "240",
        # Leave to run more ranks than cores, for Open MPI 4 and 5.
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    }

    def run(ranks, script, *arguments):
        command = [program, "-n", ranks, sys.executable, script, *arguments]
        return subprocess.check_output(
            list(map(str, command)), env=environment, text=True, timeout=270
        )

    return run
