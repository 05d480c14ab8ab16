"""Solve one large job with one library, in a process of its own, and print the figures as JSON.

It imports only the library that it is asked for, so CHOLMOD may live in another environment.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla

from benchmarks.eigen.job_checks import RESIDUAL, fault, norm
from benchmarks.harness.memory import added_memory


def with_rcg(A, B, k, keywords, mode):
    import rcg

    target = {"largest": keywords.get("which") == "LA", "preconditioner": mode or "auto"}
    if keywords.get("sigma", 0) > 0:
        target = {"near": keywords["sigma"]}

    def solve():
        result = rcg.eigenpairs(A, k, B=B, **target)
        way = f"{result.method}, {result.preconditioner}"
        return ((result.eigenvalues, result.eigenvectors) if result.success else None), way

    return solve


def with_eigsh(A, B, k, keywords, _):
    return lambda: (sla.eigsh(A, k, B, **keywords), "eigsh")


def with_cholmod(A, B, k, keywords, ordering):
    from sksparse.cholmod import cholesky

    def solve():
        shift = keywords["sigma"]
        shifted = A - shift * (sp.identity(A.shape[0]) if B is None else B) if shift else A
        factor = cholesky(sp.csc_matrix(shifted.T), ordering_method=ordering)
        inverse = sla.LinearOperator(A.shape, factor, dtype=A.dtype)
        return sla.eigsh(A, k, B, OPinv=inverse, **keywords), "CHOLMOD + eigsh"

    return solve


def with_lobpcg(A, B, k, keywords, _):
    """It is asked for no more than the check demands, which is less than rcg gives."""
    import pyamg

    def solve():
        cycle = pyamg.smoothed_aggregation_solver(sp.csr_matrix(A)).aspreconditioner()
        X = np.random.default_rng(0).standard_normal((A.shape[0], k))
        settings = {"tol": RESIDUAL * norm(A), "maxiter": 500, "largest": False}
        return sla.lobpcg(A, X, B, cycle, **settings), "lobpcg + PyAMG"

    return solve


def main(folder, k, keywords, library, mode):
    paths = (Path(folder, f"{name}.npz") for name in "AB")
    A, B = (sp.csr_array(sp.load_npz(path)) if path.exists() else None for path in paths)
    solve, found = globals()[f"with_{library}"](A, B, k, keywords, mode), {}

    def timed():
        started = time.perf_counter()
        found["answer"], found["way"] = solve()
        found["seconds"] = time.perf_counter() - started

    found["bytes"] = added_memory(timed)
    answer = found.pop("answer")
    found["verdict"] = fault(A, sp.identity(A.shape[0]) if B is None else B, k, answer) or "ok"
    print(json.dumps(found | {"values": answer and np.sort(answer[0].real).tolist()}))


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
