"""A factor's memory comes back, whichever thread made it and whichever drops it."""

import os
import subprocess
import sys

import pytest

LOOP = """
import gc, resource
from concurrent.futures import ThreadPoolExecutor
import scipy.sparse as sp, rcg

T = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(150, 150))
A, other_thread = sp.csr_array(sp.kronsum(T, T)), ThreadPoolExecutor(1)
gc.disable()  # a factor in a cycle would wait for a collection
for _ in range(6):
    {call}
    with open("/proc/self/statm") as file:
        print(int(file.read().split()[1]) * resource.getpagesize())
"""
FACTOR_BYTES = 6e6  # at least


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    "call",
    [
        "rcg.linalg.eigsh(A, 2, sigma=1.0)",
        "assert rcg.eigenpairs(A, preconditioner='factor', certify=True).certified",
        "other_thread.submit(rcg.manifolds.Stiefel, 150**2, 2, B=A).result()",
    ],
    ids=["shift-invert", "certificate", "manifold"],
)
def test_memory_is_flat_in_a_loop(call):
    # glibc then returns each large block at once.
    environment = {**os.environ, "MALLOC_MMAP_THRESHOLD_": "65536", "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-c", LOOP.format(call=call)]
    sizes = [int(word) for word in subprocess.check_output(command, env=environment).split()]
    assert min(sizes[-2:]) - max(sizes[:2]) < 2 * FACTOR_BYTES


OUTLIVED = """
import os
from concurrent.futures import ThreadPoolExecutor
import scipy.sparse as sp, rcg

B = sp.diags([1.0, 4.0, 1.0], [-1, 0, 1], shape=(50, 50))
with ThreadPoolExecutor(1) as thread:
    manifold = thread.submit(rcg.manifolds.Stiefel, 50, 2, B=B).result()
child = os.fork()
assert rcg.check_manifold(manifold)
assert child == 0 or os.wait()[1] == 0
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_a_factor_may_outlive_its_thread_a_fork_and_the_program():
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", OUTLIVED]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr) == (0, "")
