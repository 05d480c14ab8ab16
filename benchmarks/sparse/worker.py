"""Factorise one matrix with one library, in a process of its own, and print the figures as JSON.

It imports only the library that it is asked for, so CHOLMOD may live in another environment.
"""

import json
import sys
import time

import numpy as np
import scipy.sparse as sp

from benchmarks.harness.memory import added_memory

COLUMNS, SOLVES = 8, 3
SINGLE_LIFT = 1e-6  # of the diagonal, as the eigensolver adds to a factor of singles


def with_rcg(matrix, is_definite, single):
    from rcg._sparse.analysis import analyse
    from rcg._sparse.dissection import library
    from rcg._sparse.factor import factorise
    from rcg._sparse.terms import as_term

    library()  # imports are not timed
    small, terms = [as_term(sp.identity(2, format="csr"))], [as_term(matrix)]
    factorise(analyse(small), small, definite=True)
    options = {"definite": is_definite, "single": single, "lift": SINGLE_LIFT * single}
    return lambda: factorise(analyse(terms), terms, **options).solve


def with_cholmod(matrix, is_definite, ordering):
    from sksparse.cholmod import cholesky

    columns = sp.csc_matrix(matrix)
    return lambda: cholesky(columns, ordering_method=ordering)


def with_splu(matrix, is_definite, _):
    from scipy.sparse.linalg import splu

    columns = sp.csc_matrix(matrix)
    return lambda: splu(columns).solve


def main(path, library, option, is_definite):
    matrix = sp.csr_array(sp.load_npz(path))
    prepare = {"rcg": with_rcg, "cholmod": with_cholmod, "splu": with_splu}[library]
    factorise, found = prepare(matrix, is_definite, option), {}

    def timed():
        started = time.perf_counter()
        found["solve"] = factorise()
        found["factor"] = time.perf_counter() - started

    found["bytes"] = added_memory(timed)
    solve, seconds = found.pop("solve"), []
    wanted = np.random.default_rng(0).standard_normal((matrix.shape[0], COLUMNS))
    sides = np.asfortranarray(matrix @ wanted)
    for _ in range(SOLVES):
        started = time.perf_counter()
        solution = solve(sides)
        seconds.append(time.perf_counter() - started)
    error = abs(matrix @ solution - sides).max() / (abs(matrix) @ abs(solution)).max()
    print(json.dumps({**found, "solve": min(seconds), "error": error}))


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
