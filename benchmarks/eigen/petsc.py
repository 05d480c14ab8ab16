"""Heat conduction across MPI ranks, with PETSc's multigrid as the given preconditioner.

    python -m benchmarks.eigen.petsc [--side N] [--ranks 1 2] [--pairs K]

It starts mpiexec itself, with one thread a rank, and needs petsc4py. Times include gamg's set-up.
"""

import argparse
import json
import os
import subprocess
import sys
import time

import numpy as np
import scipy.sparse as sp

import rcg
from benchmarks.eigen.job_checks import RESIDUAL, norm
from benchmarks.harness.memory import added_memory
from benchmarks.harness.timing import figure, print_header, print_machine, print_row
from benchmarks.problems.large_jobs import conduction


def run_rank(side, k):
    from mpi4py import MPI
    from petsc4py import PETSc

    comm, whole, found = MPI.COMM_WORLD, sp.csr_array(conduction(side)[0]), {}
    rows = np.array_split(np.arange(side**3), comm.size)[comm.rank]
    own, sizes = whole[rows].sorted_indices(), [(len(rows), side**3)] * 2
    A = PETSc.Mat().createAIJ(sizes, csr=(own.indptr, own.indices, own.data), comm=comm)

    def solve():
        comm.Barrier()
        started, cycle = time.perf_counter(), PETSc.PC().create(comm)
        cycle.setType("gamg")
        cycle.setOperators(A)
        cycle.setUp()
        found["result"] = rcg.eigenpairs(A, k, preconditioner=cycle, comm=comm)
        found["seconds"] = time.perf_counter() - started

    memory = comm.allreduce(added_memory(solve), MPI.MAX)
    result = found["result"]
    X = np.vstack(comm.allgather(result.x))
    assert result.success
    assert np.linalg.norm(whole @ X - X * result.eigenvalues, axis=0).max() < RESIDUAL * norm(whole)
    if comm.rank == 0:
        print(json.dumps([found["seconds"], result.nmatvec, memory / 1e6]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--side", type=int, default=47)
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--pairs", type=int, default=10)
    parser.add_argument("--rank", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.rank:
        run_rank(options.side, options.pairs)
    else:
        print_machine("petsc4py")
        print_header("Ranks", "Solve, s", "Products", "Memory of a rank, MB")
        for ranks in options.ranks:
            command = ["mpiexec", "-n", str(ranks), sys.executable, "-m", __spec__.name, "--rank"]
            environment = {**os.environ, "OMP_NUM_THREADS": "1"}
            output = subprocess.check_output([*command, *sys.argv[1:]], env=environment)
            print_row(ranks, *map(figure, json.loads(output)))
