"""What other libraries in the process, or at build time, can do to rcg."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

LATE_IMPORT = """
import os, signal, torch
torch.set_num_threads(2)
torch.ones(10**6).exp().sum()
if os.fork() == 0:
    signal.alarm(40)
    import numpy as np, scipy.sparse as sp, rcg
    result = rcg.minimize_sphere(sp.diags(np.arange(1.0, 50001)), workers=2)
    os._exit(0 if abs(result.fun - 1) < 1e-9 else 1)
raise SystemExit(os.waitstatus_to_exitcode(os.wait()[1]))
"""
SETUP = Path(__file__).parents[2] / "setup.py"


@pytest.mark.skipif(sys.platform != "linux" or not find_spec("torch"), reason="needs PyTorch")
def test_import_in_a_child_whose_parent_ran_openmp():
    subprocess.run([sys.executable, "-c", LATE_IMPORT], check=True)


@pytest.mark.skipif(not SETUP.exists() or not find_spec("Cython"), reason="needs the source")
def test_no_build_against_64_bit_blas_integers(tmp_path):
    (tmp_path / "scipy/linalg").mkdir(parents=True)
    (tmp_path / "scipy/__init__.py").touch()
    (tmp_path / "scipy/linalg/cython_blas.pxd").write_text("ctypedef int64_t blas_int\n")
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    command = [sys.executable, SETUP, "--version"]
    build = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=False)
    assert build.returncode != 0
    assert b"ILP64" in build.stderr
