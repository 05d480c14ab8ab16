"""Solve random eigenproblems with known answers, and count wrong answers marked as success.

    python -m benchmarks.campaigns.small [--count 200000] [--first 0] [--workers 1]

Problem number i depends on i alone, so `--first i --count 1` repeats it.
"""

import argparse
import multiprocessing
import time
import warnings
from collections import Counter

import numpy as np

import rcg
from benchmarks.problems.small_eigenproblems import draw_case

MAXTIME = 3.0  # seconds for one case, and as much again for each 10000 rows
OUTCOMES = ("right", "unconverged", "raised", "wrong")


def solve(case):
    A, B, k = case.A, case.B, len(case.wanted)
    if case.grading is not None:
        A, B = (matrix * np.outer(case.grading, case.grading) for matrix in (A, B))
    A = case.forms[0](A if case.scale == 1 else A * case.scale)
    B = None if B is None else case.forms[1](B * case.mass_scale)
    options = {"B": B, "maxtime": MAXTIME * (1 + A.shape[0] / 10_000), **case.options}
    if k == 1 and not (case.largest or "near" in options):
        return rcg.minimize_sphere(A, case.start, **options)
    return rcg.eigenpairs(A, k, largest=case.largest, x0=case.start, **options)


def errors_of(case, result):
    """The worst errors in values, residuals and orthonormality, each over its allowance."""
    values = np.atleast_1d(result.get("eigenvalues", result.fun)) * (case.mass_scale / case.scale)
    if values.shape != case.wanted.shape:
        return np.full(3, np.inf)
    vectors = result.x.reshape(case.A.shape[0], -1) * np.sqrt(case.mass_scale)
    if case.grading is not None:
        vectors = vectors * case.grading[:, None]
    weighted = vectors if case.B is None else case.B @ vectors
    residuals = np.linalg.norm(case.A @ vectors - weighted * values, axis=0)
    shift = case.options.get("near")  # equally near values on either side are equally right
    found, wanted = (v if shift is None else np.abs(v - shift) for v in (values, case.wanted))
    return np.array(
        [
            np.max(np.abs(found - wanted) / case.value_allowance),
            np.max(residuals / case.residual_allowance),
            np.abs(vectors.conj().T @ weighted - np.eye(len(values))).max() / case.gram_allowance,
        ]
    )


def judge(case):
    label = f"{case.family}, n={case.A.shape[0]} k={len(case.wanted)} {case.label}"
    label += f", largest {case.largest}, {case.forms[0].__name__} {case.options}"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rcg.ConvergenceWarning)
            result = solve(case)
    except Exception as error:  # one case must not end a long campaign
        return "raised", f"{label}: {error!r}"
    errors = errors_of(case, result)
    outcome = "unconverged" if not result.success else "right" if errors.max() <= 1 else "wrong"
    if outcome == "right" and result.certified != ("certify" in case.options):
        outcome = "unconverged"
    figures = "value {:.2g}, residual {:.2g}, Gram {:.2g}".format(*errors)
    return outcome, f"{label}: {result.status.name}, nit {result.nit}, {figures}"


def measure(number):
    started = time.perf_counter()
    case = draw_case(number)
    outcome, report = judge(case)
    seconds = time.perf_counter() - started
    return outcome, case.family, report, seconds, (case.A.shape[0], len(case.wanted))


def outcome_of(number):
    """The outcome, the family and a line of report."""
    return measure(number)[:3]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=200_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--workers", type=int, default=1)
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.first + arguments.count)
    tally, seconds, sizes = Counter(), Counter(), []
    with multiprocessing.get_context("spawn").Pool(arguments.workers) as pool:
        for number, run in zip(numbers, pool.imap(measure, numbers, chunksize=20), strict=True):
            outcome, family, report, spent, size = run
            tally[family, outcome] += 1
            seconds[family] += spent
            sizes.append(size)
            if outcome != "right":
                print(f"{outcome} {number}: {report}", flush=True)
    for family in sorted(seconds):
        counts = ", ".join(f"{tally[family, name]} {name}" for name in OUTCOMES)
        print(f"{family}: {counts}, {seconds[family]:.1f} s")
    rows, pairs = np.transpose(sizes)
    print(f"n: median {np.median(rows):.0f}, largest {rows.max()}; k: largest {pairs.max()}")
    raise SystemExit(any(outcome in ("wrong", "raised") for _, outcome in tally))


if __name__ == "__main__":
    main()
