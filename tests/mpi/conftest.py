import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def mpiexec():
    """Run a Python script on some ranks, and return what it printed."""
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    program = shutil.which("mpiexec", path=search_path)
    if program is None or find_spec("mpi4py") is None:
        pytest.skip("needs mpi4py and mpiexec")
    folders = [ROOT / "tests", ROOT / "benchmarks", *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join(map(str, folders)),
        "OMP_NUM_THREADS": "1",
        # Time limits, in MPICH's and Open MPI's words, and leave to run more ranks than cores.
        "MPIEXEC_TIMEOUT": "240",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
    }

    def run(ranks, script, *arguments):
        command = [program, "-n", ranks, sys.executable, script, *arguments]
        return subprocess.check_output(list(map(str, command)), env=environment, text=True, timeout=270)

    return run
