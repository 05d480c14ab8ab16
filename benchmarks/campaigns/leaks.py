"""Call every route many times, and report how much resident memory each call leaves behind.

    python -m benchmarks.campaigns.leaks [--calls 300] [--side 40] [--routes near eigsh]

The matrices are those of a square grid with `side` points each way. It needs Linux and glibc.
"""

import argparse
import ctypes
import gc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import aslinearoperator

import rcg
from benchmarks.harness.memory import resident_bytes
from benchmarks.problems.matrices import (
    banded_mass,
    dense_gaussian,
    grid_laplacian,
    random_band,
    with_phases,
)
from rcg.linalg import eigsh, lobpcg, svds

STRETCHES = 5
LEAK_BYTES = 4096  # for each call. Resident memory moves by whole pages
DENSE_ROWS = 200  # too many for LAPACK to take the problem whole


def routes(side: int) -> dict[str, Callable[[], Any]]:
    n = side**2
    A, B, dense = grid_laplacian(side, side), banded_mass(n), dense_gaussian(DENSE_ROWS)
    band = random_band(n, offsets=(1, 2, side))  # its ends are well gapped
    X = np.random.default_rng(0).standard_normal((n, 3))
    pairs, solver = rcg.eigenpairs, rcg.EigenSolver(1)

    def on_manifold() -> Any:
        return rcg.minimize(
            lambda X: np.vdot(X, band @ X),
            None,
            rcg.manifolds.Grassmann(n, 2, B=B),
            jac=lambda X: 2 * (band @ X),
            maxiter=20,
        )

    return {
        "one pair": partial(rcg.minimize_sphere, A, preconditioner=None),
        "one pair, factor": partial(rcg.minimize_sphere, A, preconditioner="factor"),
        "block": partial(pairs, band, 4, preconditioner=None),
        "block, mass": partial(pairs, band, 4, B=B),
        "block, complex": partial(pairs, with_phases(band), 4),
        "block, factor": partial(pairs, A, 4, preconditioner="factor"),
        "one pair, multigrid": partial(rcg.minimize_sphere, A, preconditioner="multigrid"),
        "block, multigrid": partial(pairs, A, 4, preconditioner="multigrid"),
        "deflation": partial(pairs, band, 2, beta="PR"),
        "near": partial(pairs, A, 2, near=1.01),
        "near, mass": partial(pairs, A, 2, B=B, near=1.01),
        "certify": partial(pairs, A, 3, certify=True),
        "near, certify": partial(pairs, A, 2, near=1.01, certify=True),
        "interval": partial(pairs, A, interval=(1, 1.1)),
        "sequence, gradient": lambda: solver.vjp(None, solver.solve(A, B).x ** 3),
        "dense": partial(pairs, dense, 3),
        "dense, near": partial(pairs, dense, 3, near=0.5),
        "dense, whole": partial(pairs, dense, 40),
        "operator": partial(pairs, aslinearoperator(band), 3),
        "eigsh": partial(eigsh, band, 3),
        "eigsh, both ends": partial(eigsh, band, 4, which="BE"),
        "eigsh, normal": partial(eigsh, A, 2, sigma=1.01),
        "eigsh, buckling": partial(eigsh, A, 2, B, 1.01, mode="buckling"),
        "eigsh, cayley": partial(eigsh, A, 2, B, 1.01, mode="cayley"),
        "lobpcg": partial(lobpcg, A, X, B, tol=1e-8, largest=False),
        "svds": partial(svds, band[:, : n // 2], 3),
        "manifold, sparse B": on_manifold,
    }


def settled_bytes() -> int:
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # or freed pages would count, and could hide a leak
    return resident_bytes()


def growth_per_call(call: Callable[[], Any], calls: int, stretches: int = STRETCHES) -> float:
    """In bytes: the median over stretches of calls, as a cache grows once and a leak always."""
    length = max(calls // stretches, 1)
    call()
    levels = [settled_bytes()]
    for _ in range(stretches):
        for _ in range(length):
            call()
        levels.append(settled_bytes())
    return float(np.median(np.diff(levels))) / length


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--calls", type=int, default=300)
    parser.add_argument("--side", type=int, default=40)
    parser.add_argument("--routes", nargs="+", default=[""], help="parts of their names")
    arguments = parser.parse_args()
    has_leak = False
    for name, call in routes(arguments.side).items():
        if any(part in name for part in arguments.routes):
            growth = growth_per_call(call, arguments.calls)
            verdict = "  leaks" if growth > LEAK_BYTES else ""
            print(f"{name:20}{growth / 1024:10.1f} kB a call{verdict}", flush=True)
            has_leak |= bool(verdict)
    raise SystemExit(has_leak)


if __name__ == "__main__":
    main()
