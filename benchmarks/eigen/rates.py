"""Measure the table of rates in rcg/_eigen/costs.py again, on one thread.

    python -m benchmarks.eigen.rates

Only their ratios steer the plan, so the last column is each one's drift against the rest.
"""

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import aslinearoperator
from threadpoolctl import threadpool_limits

from benchmarks.harness.timing import (
    figure,
    geometric_mean,
    interleave,
    print_header,
    print_machine,
    print_row,
)
from benchmarks.problems import matrices
from rcg._eigen.costs import RATES
from rcg._eigen.entry import KEYWORDS, read_call
from rcg._eigen.inverses.hierarchies import own_multigrid
from rcg._eigen.methods.block.chebyshev import SparseRecurrence
from rcg._eigen.methods.setup import constraint_basis
from rcg._eigen.reading.preparation import read_pencil, read_problem
from rcg._operators.entries import rows_of

DEGREE, BASIS, PANEL = 20, 60, 4


def problem_of(A):
    given = {**KEYWORDS, "A": A, "k": 2, "workers": 1}
    arguments, team = read_call(given, {}, None)
    return read_problem(arguments, read_pencil(arguments, team), lambda: False)


def nanoseconds(call):
    return 1e9 * interleave({"call": call})[0]["call"]


def product_time(A, count=1):
    pencil = problem_of(A).pencil
    vectors = np.random.default_rng(0).standard_normal((count, A.shape[0]))
    return nanoseconds(lambda: pencil.times(pencil.matrix, vectors))


def polynomial_time(A):
    problem, n = problem_of(A), A.shape[0]
    rows, pacer = rows_of(problem.pencil.matrix), problem.new_pacer()
    recurrence = SparseRecurrence(rows, None, np.full(n, 0.1), 0, pacer)
    vectors, lanes = np.ones((16, n)), np.tile([0, 1, 0.1, 1.0], (16, 1))
    return nanoseconds(lambda: recurrence.apply(vectors.copy(), lanes, DEGREE)) / (16 * DEGREE)


def orthogonalisation_time(A):
    basis = constraint_basis(problem_of(A))
    basis.fill(BASIS)
    vectors = np.random.default_rng(0).standard_normal((PANEL, A.shape[0]))
    return nanoseconds(lambda: (basis.keep(BASIS), basis.add(vectors))) / (PANEL * BASIS)


def hierarchy_time(A):
    problem = problem_of(A)
    return nanoseconds(lambda: own_multigrid(problem, 0, None, lambda: False))


def eigh_time(n):
    A = matrices.dense_gaussian(n)
    return nanoseconds(lambda: scipy.linalg.eigh(A, driver="evd", check_finite=False))


def measure():
    A = matrices.neighbour_graph(20_000, 24)
    n, x = A.shape[0], np.ones(A.shape[0])
    sizes = np.array([60, 600])
    square, cube = np.linalg.solve(np.c_[sizes**2, sizes**3], [eigh_time(size) for size in sizes])
    return {
        "sparse_entry": product_time(A) / A.nnz,
        "single_entry": polynomial_time(A) / A.nnz,
        "dense_entry": product_time(matrices.dense_gaussian(2000), 4) / 2000**2,
        "vector_entry": nanoseconds(lambda: x @ (2 * x + x)) / n,
        "basis_entry": orthogonalisation_time(A) / n,
        "hierarchy_entry": hierarchy_time(A) / (A.nnz + 15 * n + 5e5),
        "eigh_cube": cube,
        "eigh_square": square,
        "call": product_time(aslinearoperator(matrices.second_difference(2000))),
    }


def main():
    print_machine()
    with threadpool_limits(1):
        found = measure()
    ratios = {name: found[name] / rate for name, rate in RATES._asdict().items()}
    usual = geometric_mean(ratios.values())
    print_header("Rate", "In the table, ns", "Measured, ns", "Drift")
    for name, rate in RATES._asdict().items():
        print_row(name, *map(figure, (rate, found[name], ratios[name] / usual)))


if __name__ == "__main__":
    main()
