"""How the cost of a call behaves at the extremes of size.

    python -m benchmarks.eigen.scaling [tiny] [bandwidth] [growth] [memory] [delay]

`growth` and `delay` need about 4 GB of memory. The bandwidth probe needs Numba.
"""

import argparse
import os
import signal
import threading
import time

import numpy as np
import scipy.linalg

import rcg
from benchmarks.harness.memory import added_memory
from benchmarks.harness.timing import figure, interleave, print_header, print_machine, print_row
from benchmarks.problems import matrices

WARM_UP, TIMED = 40, 40  # iterations; the first ones convert the matrix and try the threads
STREAMED_VECTORS = 4  # x, r, η and Aη: each is read once and written once


def seconds_per_iteration(A, preconditioner=None, **options):
    """The time between two iteration limits, so that set-up is left out."""

    def run(maxiter):
        return rcg.minimize_sphere(A, maxiter=maxiter, preconditioner=preconditioner, **options)

    calls = {"short": lambda: run(WARM_UP), "long": lambda: run(WARM_UP + TIMED)}
    seconds, results = interleave(calls, budget=20)
    assert results["long"].nit == WARM_UP + TIMED
    return (seconds["long"] - seconds["short"]) / TIMED


def tiny():
    A = matrices.dense_gaussian(10)
    calls = {
        "rcg": lambda: rcg.minimize_sphere(A).fun,
        "eigh": lambda: scipy.linalg.eigh(A, subset_by_index=[0, 0])[0][0],
    }
    seconds, values = interleave(calls, rounds=10)
    assert abs(values["rcg"] - values["eigh"]) < 1e-13
    print_header("Whole call", "rcg, µs", "eigh, µs", "rcg ÷ eigh")
    ours, theirs = 1e6 * seconds["rcg"], 1e6 * seconds["eigh"]
    print_row("dense 10 × 10", *map(figure, (ours, theirs, ours / theirs)))


def bytes_per_second(threads):
    """Read two arrays and update one of them, far beyond the cache."""
    import numba

    @numba.njit(parallel=True)
    def update(a, b):
        for i in numba.prange(len(a)):
            a[i] += b[i]

    numba.set_num_threads(threads)
    a, b = np.ones((2, 40_000_000))
    update(a, b)
    return 3 * a.nbytes / interleave({"update": lambda: update(a, b)}, rounds=5)[0]["update"]


def bandwidth():
    problems = {
        "3-D Laplacian 160³": lambda: matrices.grid_laplacian(160, 160, 160),
        "Anderson lattice 2000²": lambda: matrices.anderson_lattice(2000, 2000),
        "Heisenberg ring, 21 spins": lambda: matrices.heisenberg_ring(21),
        "banded, random values, 4·10⁶": lambda: matrices.random_band(4_000_000),
    }
    print_header("Matrix", "Threads", "GB/s", "Streaming, ms", "Iteration, ms", "Ratio")
    for name, make in problems.items():
        A = make()
        size = A.data.nbytes + A.indices.nbytes + A.indptr.nbytes
        size += 2 * STREAMED_VECTORS * 8 * A.shape[0]
        for threads in sorted({1, os.cpu_count()}):
            rate = bytes_per_second(threads)
            streaming, iteration = size / rate, seconds_per_iteration(A, workers=threads)
            numbers = rate / 1e9, 1e3 * streaming, 1e3 * iteration, iteration / streaming
            print_row(name, threads, *map(figure, numbers))


def memory_of_solve(A, k, **options):
    """The peak bytes beyond A, and the result."""
    results = []
    return added_memory(lambda: results.append(rcg.eigenpairs(A, k, **options))), results[0]


def growth():
    print_header('2-D Laplacian, "diagonal"', "Iteration, ms", "Peak memory beyond A, MB")
    rows = []
    for side in (1000, 3163):
        A = matrices.grid_laplacian(side, side)
        memory = memory_of_solve(A, 1, maxiter=WARM_UP, preconditioner="diagonal")[0]
        rows.append((1e3 * seconds_per_iteration(A, "diagonal"), memory / 1e6))
        print_row(f"n = {side}²", *map(figure, rows[-1]))
    print_row("Growth", *map(figure, np.divide(rows[1], rows[0])))


def memory():
    A = matrices.grid_laplacian(80, 80, 80)
    print("\nPeak memory beyond A, in vectors of n numbers.")
    print_header("3-D Laplacian 80³", '"auto"', "It chose", '"diagonal"', "8(k + 8)")
    for k in (1, 2, 6, 20):
        (auto, result), (diagonal, _) = (
            memory_of_solve(A, k, maxiter=300, preconditioner=mode) for mode in ("auto", "diagonal")
        )
        auto, diagonal = (figure(added / (8 * A.shape[0])) for added in (auto, diagonal))
        print_row(f"k = {k}", auto, result.preconditioner, diagonal, 8 * (k + 8))


def delay_of_interrupt(A, after):
    timer = threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT))
    due = time.perf_counter() + after
    timer.start()
    try:
        rcg.minimize_sphere(A, gtol=0)
    except KeyboardInterrupt:
        return time.perf_counter() - due
    raise RuntimeError("The run ended before the signal.")


def delay_of_maxtime(A, maxtime):
    due = time.perf_counter() + maxtime
    assert rcg.minimize_sphere(A, gtol=0, maxtime=maxtime).status == rcg.Status.MAX_TIME
    return time.perf_counter() - due


def delay():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    problems = {
        "2-D Laplacian 1000²": lambda: matrices.grid_laplacian(1000, 1000),
        "2-D Laplacian 3163²": lambda: matrices.grid_laplacian(3163, 3163),
        "Gaussian, dense 6000": lambda: matrices.dense_gaussian(6000),
    }
    print_header("Longest delay, s", "Ctrl-C", "maxtime", "Checks and set-up")
    for name, make in problems.items():
        A = make()
        set_up = delay_of_maxtime(A, 0)  # no time limit can be shorter than this
        delays = (
            max(delay_of_interrupt(A, share * set_up) for share in np.geomspace(0.1, 4, 10)),
            max(delay_of_maxtime(A, share * set_up) for share in np.geomspace(1, 4, 10)),
            set_up,
        )
        print_row(name, *(f"{seconds:.3f}" for seconds in delays))


PARTS = {part.__name__: part for part in (tiny, bandwidth, growth, memory, delay)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    print_machine()
    for name in parser.parse_args().parts or PARTS:
        PARTS[name]()
