"""One rank against two on a 3-D Laplacian, cut into slabs.

    python -m benchmarks.eigen.ranks [--side N] [--ranks 1 2] [--pairs 1 10]

It starts mpiexec itself, with one thread a rank, and alternates between the rank counts.
"""

import argparse
import json
import os
import subprocess
import sys
import time

import numpy as np
from scipy.sparse.linalg import LinearOperator

import rcg
from benchmarks.harness.memory import added_memory, resident_bytes
from benchmarks.harness.timing import figure, print_header, print_machine, print_row
from benchmarks.problems import matrices

ROUNDS = 3
SIDE_FOR_ONE, SIDE_FOR_SEVERAL = 120, 50  # either solve takes seconds
RESIDUAL = 12e-8  # 1e-8·‖A‖


def slab_operator(comm, side):
    """The rows of this rank's planes. Neighbouring ranks swap one plane for each product."""
    from mpi4py import MPI

    planes = len(np.array_split(np.arange(side), comm.size)[comm.rank])
    block, plane = matrices.grid_laplacian(side, side, planes), side * side
    below = comm.rank - 1 if comm.rank > 0 else MPI.PROC_NULL
    above = comm.rank + 1 if comm.rank + 1 < comm.size else MPI.PROC_NULL

    def multiply(vectors):
        vectors = np.ascontiguousarray(vectors)  # one, or a block of columns
        from_below, from_above = np.zeros((2, *vectors[:plane].shape), vectors.dtype)
        comm.Sendrecv(vectors[:plane], below, recvbuf=from_above, source=above)
        comm.Sendrecv(vectors[-plane:], above, recvbuf=from_below, source=below)
        product = block @ vectors
        product[:plane] -= from_below
        product[-plane:] -= from_above
        return product

    return LinearOperator(block.shape, multiply, matmat=multiply, dtype=float)


def seconds_for(comm, call, repeats):
    comm.Barrier()
    started = time.perf_counter()
    for _ in range(repeats):
        call()
    comm.Barrier()
    return (time.perf_counter() - started) / repeats


def run_rank(side, k):
    from mpi4py import MPI

    comm, idle, results = MPI.COMM_WORLD, resident_bytes(), []
    A = slab_operator(comm, side)

    def solve():
        options = {"comm": comm, "gtol": 2 * RESIDUAL}
        results.append(
            rcg.minimize_sphere(A, **options) if k == 1 else rcg.eigenpairs(A, k, **options)
        )

    seconds = []
    added_memory(lambda: seconds.append(seconds_for(comm, solve, 1)))
    memory = resident_bytes("VmHWM") - idle
    vectors, values = results[0].x.reshape(-1, k), results[0].get("eigenvalues", results[0].fun)
    squares = comm.allreduce(np.sum((A @ vectors - values * vectors) ** 2, axis=0))
    assert squares.max() ** 0.5 <= RESIDUAL
    assert abs(values - matrices.grid_eigenvalues(side, side, side)[:k]).max() < 1e-9
    x = vectors[:, 0].copy()

    sums = np.zeros((2, 10))
    figures = {
        "Solve, s": seconds[0],
        "Iterations": results[0].nit,
        "Iteration, ms": 1e3 * seconds[0] / results[0].nit,
        "Operator, ms": 1e3 * seconds_for(comm, lambda: A @ x, 20),
        "All-reduce, µs": 1e6 * seconds_for(comm, lambda: comm.Allreduce(*sums), 2000),
        "Memory of a rank, MB": comm.allreduce(memory, MPI.MAX) / 1e6,
    }
    if comm.rank == 0:
        print(json.dumps(figures))


def launch(ranks, side, k):
    command = ["mpiexec", "-n", str(ranks), sys.executable, "-m", __spec__.name, "--rank"]
    command += ["--side", str(side), "--pairs", str(k)]
    environment = {**os.environ, "OMP_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output(command, env=environment, timeout=3600))


def compare(counts, side, k):
    runs = [[launch(ranks, side, k) for ranks in counts] for _ in range(ROUNDS)]
    best = [min(column, key=lambda run: run["Solve, s"]) for column in zip(*runs, strict=True)]
    print_header(f"Ranks, {side}³, k = {k}", *best[0], "Speed-up")
    for ranks, run in zip(counts, best, strict=True):
        print_row(ranks, *map(figure, (*run.values(), best[0]["Solve, s"] / run["Solve, s"])))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--side", type=int, help="grid points along each edge")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--pairs", type=int, nargs="+", default=[1, 10])
    parser.add_argument("--rank", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.rank:
        run_rank(arguments.side, *arguments.pairs)
    else:
        print_machine("mpi4py")
        for k in arguments.pairs:
            side = arguments.side or (SIDE_FOR_ONE if k == 1 else SIDE_FOR_SEVERAL)
            compare(arguments.ranks, side, k)
