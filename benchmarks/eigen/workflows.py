"""Time what people do with eigenpairs: bands, many pairs, design loops, gradients and PCA.

    python -m benchmarks.eigen.workflows [bands many loops gradients pca]

The solvers take turns, and their values must agree. RCG_BENCH_CACHE may keep the matrices.
"""

import sys
from functools import partial

import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla

import rcg
from benchmarks.eigen.singular import term_document
from benchmarks.harness.timing import (
    figure,
    geometric_mean,
    interleave,
    print_header,
    print_machine,
    print_row,
)
from benchmarks.problems import matrices
from benchmarks.problems.job_matrices import BUILDERS

STEPS, CHANGE = 20, 0.02  # of a design loop, and of the stiffness in a step


def timed(label, calls, accuracy=1e-8):
    """Print each call's seconds and its ratio to the first's. They return values, or None."""
    seconds, answers = interleave(calls, rounds=2, budget=2)
    first, *others = calls
    for name in others:
        if answers[name] is not None:
            ours, theirs = np.sort(answers[first]), np.sort(answers[name])
            assert abs(ours - theirs).max() <= accuracy * abs(theirs).max(), (label, name)
    ratios = [seconds[name] / seconds[first] for name in others]
    print_row(label, *map(figure, (*seconds.values(), *ratios)))
    return ratios


def print_means(ratios):
    print(
        "\nGeometric means:",
        *(figure(geometric_mean(column)) for column in zip(*ratios, strict=True)),
    )


def values_of(result):
    assert result.success
    return result.eigenvalues


def bands():
    """eigsh is told how many eigenvalues there are."""
    print_header("Band", "rcg, s", "eigsh, s", "eigsh ÷ rcg")
    ratios = []
    for name, band in (
        ("closed surface", (1000, 1350)),
        ("plate", (2e8, 1e9)),
        ("band, 2-D", (3, 3.05)),
        ("band, 3-D", (5, 5.3)),
        ("bracket", (2e11, 6e11)),
    ):
        A, B = BUILDERS[name]()
        count = rcg.count_eigenvalues(A, band, B=B)
        calls = {
            "rcg": lambda: values_of(rcg.eigenpairs(A, B=B, interval=band)),  # noqa: B023
            "eigsh": lambda: sla.eigsh(A, count, B, sum(band) / 2)[0],  # noqa: B023
        }
        ratios.append(timed(f"{name}, {count} modes", calls))
    print_means(ratios)


def many():
    print_header("Lowest pairs", "100, s", "1000, s", "Growth")
    for name in ("closed surface", "double well"):
        A, B = BUILDERS[name]()

        def lowest(k, A=A, B=B):
            return values_of(rcg.eigenpairs(A, k, B=B))[:100]

        timed(name, {k: partial(lowest, k) for k in (100, 1000)})


def designs(A):
    """Each step scales the rows and columns by a smooth field, as a change of thickness does."""
    field = np.sin(np.linspace(0, 9, A.shape[0]))
    for step in range(STEPS):
        scales = sp.diags(np.exp(CHANGE / 2 * step * field))
        yield sp.csr_array(scales @ A @ scales)


def loops():
    print_header("Design loop", "EigenSolver, s", "Cold, s", "eigsh, s", "Cold ÷", "eigsh ÷")
    ratios = []
    for name, (A, B), k in (
        ("plate", BUILDERS["plate"](), 6),
        ("bracket", BUILDERS["bracket"](), 6),
        ("bracket", BUILDERS["bracket"](), 1),
        ("membrane", (matrices.grid_laplacian(150, 140), None), 6),
    ):
        series = list(designs(A))

        def loop(solve, series=series, B=B):
            return np.array([solve(A, B) for A in series])

        def warm(k=k, loop=loop):
            solver = rcg.EigenSolver(k)
            return loop(lambda *pencil: values_of(solver.solve(*pencil)))

        calls = {
            "warm": warm,
            "cold": partial(loop, lambda A, B, k=k: values_of(rcg.eigenpairs(A, k, B=B))),
            "eigsh": partial(loop, lambda A, B, k=k: sla.eigsh(A, k, B, 0)[0]),
        }
        ratios.append(timed(f"{name}, k = {k}", calls))
    print_means(ratios)


def gradients():
    print_header("Gradient", "Forward, s", "Values, s", "Vectors, s", "Values ÷", "Vectors ÷")
    ratios = []
    for name, k in (("plate", 6), ("bracket", 6), ("double well", 1), ("disordered lattice", 4)):
        (A, B), solver = BUILDERS[name](), rcg.EigenSolver(k)
        X = solver.solve(A, B).x
        calls = {
            "forward": lambda: rcg.EigenSolver(k).solve(A, B) and None,  # noqa: B023
            "values": lambda: solver.vjp(np.ones(k)) and None,  # noqa: B023
            "vectors": lambda: solver.vjp(np.ones(k), X**3) and None,  # noqa: B023
        }
        ratios.append(timed(f"{name}, k = {k}", calls))
    print_means(ratios)


def pca():
    from sklearn.decomposition import PCA

    print_header("50 components, 30000 × 3000", "rcg, s", "scikit-learn, s", "scikit-learn ÷ rcg")
    for dtype, accuracy in ((np.float32, 1e-4), (np.float64, 1e-10)):
        X = term_document(30_000, 3000).astype(dtype)

        def theirs(X=X):
            model = PCA(50, svd_solver="arpack")
            model.fit_transform(X)
            return model.singular_values_

        calls = {"rcg": lambda X=X: rcg.linalg.svds(X, 50, center=True)[1], "scikit-learn": theirs}
        timed(dtype.__name__, calls, accuracy)


if __name__ == "__main__":
    print_machine("scikit-learn")
    for table in (bands, many, loops, gradients, pca):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
