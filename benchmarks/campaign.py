"""Compare rcg with LAPACK on random eigenproblems, and count wrong answers marked as success.

    python benchmarks/campaign.py [--count 100000] [--first 0]

Problem number i depends on i alone, so `--first i --count 1` repeats it.
"""

import argparse
import warnings
from collections import Counter
from types import SimpleNamespace

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import rcg

EPS = np.finfo(float).eps
RULES = ("DY", "FR", "PR", "HS", "LS", "CD", "HZ", "hybrid-hs-dy", "hybrid-pr-fr")
FORMATS = (
    np.asarray,
    np.asfortranarray,
    sp.csr_array,
    sp.csc_matrix,
    sp.coo_array,
    aslinearoperator,
)


def draw_spectrum(rng, n):
    kind = rng.choice(["indefinite", "clustered", "repeated", "graded", "singular"])
    values = np.sort(rng.standard_normal(n))
    few = min(n, rng.integers(2, 6))
    if kind == "clustered":
        values[:few] = values[0] + 10 ** rng.uniform(-14, -2) * rng.random(few)
    elif kind == "repeated":
        values = rng.choice(values[:: max(1, n // few)], n)
    elif kind == "graded":
        values = np.geomspace(10 ** rng.uniform(-6, -1), 1, n)
    elif kind == "singular":
        values = np.abs(values)
        values[: rng.integers(1, few + 1)] = 0
    return str(kind), values


def draw_entries(rng, shape, dtype):
    entries = rng.standard_normal(shape)
    return entries + 1j * rng.standard_normal(shape) if dtype is complex else entries


def with_spectrum(rng, values, dtype):
    frame = np.linalg.qr(draw_entries(rng, (len(values),) * 2, dtype))[0]
    return (frame * values) @ frame.conj().T


def draw_matrix(rng, n, dtype):
    structure = rng.choice(["full", "full", "diagonal", "blocks", "mirrored", "sparse"])
    kind, values = draw_spectrum(rng, n)
    values = rng.permutation(values)
    if structure == "diagonal":
        matrix = np.diag(values).astype(dtype)
    elif structure == "blocks":  # of any sizes, down to single rows
        blocks = np.split(values, np.unique(rng.integers(1, max(n, 2), 3))) if n > 1 else [values]
        matrix = scipy.linalg.block_diag(*(with_spectrum(rng, part, dtype) for part in blocks))
    elif structure == "mirrored":  # every eigenvector is even or odd under reversal
        mirror = np.linalg.eigh(np.eye(n)[::-1])[1]
        halves = [
            with_spectrum(rng, part, dtype) for part in np.split(values, [n // 2]) if len(part)
        ]
        matrix = mirror @ scipy.linalg.block_diag(*halves) @ mirror.T
    elif structure == "sparse":
        kind = "random"
        matrix = draw_entries(rng, (n, n), dtype) * (rng.random((n, n)) < 3 / n)
        matrix += np.diag(values * 10 ** rng.uniform(-1, 3))
    else:
        matrix = with_spectrum(rng, values, dtype)
    return f"{structure} {kind}", (matrix + matrix.conj().T) / 2


def draw_mass(rng, n, dtype):
    values = 10 ** rng.uniform(0, rng.uniform(0, 3), n)
    mass = np.diag(values) if rng.random() < 0.5 else with_spectrum(rng, values, dtype)
    return (mass + mass.conj().T) / 2


def draw_start(rng, k, vectors, dtype):
    """`vectors` are the eigenvectors, the wanted ones first."""
    n = len(vectors)
    kind = rng.choice(["none", "random", "ones", "even", "unit", "eigenvector", "orthogonal"])
    start = draw_entries(rng, (n, k), dtype)
    if kind == "none":
        start = None
    elif kind == "ones":
        start = np.ones((n, k))
    elif kind == "even":
        start = start + start[::-1]
    elif kind == "unit":
        start = np.eye(n)[:, rng.integers(n, size=k)]
    elif kind == "eigenvector":  # often the very next ones, which are the hardest to leave
        start = vectors[:, np.minimum(np.arange(k) + rng.geometric(0.5), n - 1)]
    elif kind == "orthogonal" and n > 1:
        start = vectors[:, 1:] @ start[1:]
    return str(kind), start


def draw_case(number):
    rng = np.random.default_rng(number)
    n = int(np.exp(rng.uniform(0, np.log(120))))
    dtype = complex if rng.random() < 0.2 else float
    label, A = draw_matrix(rng, n, dtype)
    B = draw_mass(rng, n, dtype) if rng.random() < 0.25 else None
    if rng.random() < 0.25:
        A = A + rng.choice([-1, 1]) * 10 ** rng.uniform(0, 8) * (np.eye(n) if B is None else B)
    k = 1 if rng.random() < 0.6 else int(rng.integers(1, min(n, 8) + 1))
    largest = bool(rng.random() < 0.2)
    values, vectors = scipy.linalg.eigh(-A if largest else A, B)
    start_kind, start = draw_start(rng, k, vectors, dtype)

    options = {}
    if rng.random() < 0.3:
        options = {"beta": rng.choice(RULES), "line_search": rng.choice(["weak", "strong"])}
    scale = 10 ** rng.uniform(-150, 150) if rng.random() < 0.3 else 1.0
    mass_scale = 10 ** rng.uniform(-100, 100) if B is not None and rng.random() < 0.3 else 1.0
    forms = [FORMATS[index] for index in rng.integers(len(FORMATS), size=2)]
    label = f"n={n} k={k} {label}, start {start_kind}, B {B is not None}, {forms[0].__name__}"
    wanted = -values[:k] if largest else values[:k]
    return SimpleNamespace(**locals())


def solve(case):
    A = case.forms[0](case.A * case.scale)
    B = None if case.B is None else case.forms[1](case.B * case.mass_scale)
    if case.k == 1 and not case.largest:
        return rcg.minimize_sphere(A, case.start, B=B, **case.options)
    return rcg.eigenpairs(A, case.k, largest=case.largest, x0=case.start, B=B, **case.options)


def error_of(case, result):
    """The worst of the errors in values, residuals and orthonormality, each over its allowance."""
    mass = np.eye(case.n) if case.B is None else case.B
    values = np.atleast_1d(result.get("eigenvalues", result.fun)) * (case.mass_scale / case.scale)
    vectors = result.x.reshape(case.n, -1) * np.sqrt(case.mass_scale)
    lightest, heaviest = np.linalg.eigvalsh(mass)[[0, -1]]
    size = (np.linalg.norm(case.A, 2) + np.abs(case.wanted).max() * heaviest) / lightest + 1e-200
    # Relative accuracy counts only down to the spread, so that a shift cannot excuse an error.
    relative = 1e-8 * np.minimum(np.abs(case.wanted), np.ptp(case.values))
    value_error = np.abs(values - case.wanted) / np.maximum(relative, 200 * EPS * size)
    residuals = np.linalg.norm(case.A @ vectors - mass @ vectors * values, axis=0)
    gram_error = np.abs(vectors.conj().T @ mass @ vectors - np.eye(case.k)).max()
    return np.max(
        [*value_error, *residuals / (1e-10 * size * np.sqrt(heaviest)), gram_error / 1e-12]
    )


def outcome_of(number):
    case = draw_case(number)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rcg.ConvergenceWarning)
        result = solve(case)
    error = error_of(case, result)
    outcome = "unconverged" if not result.success else "right" if error <= 1 else "wrong"
    report = (
        f"{case.label} {case.options}: {result.status.name}, nit {result.nit}, error {error:.2g}"
    )
    return outcome, "chosen rule and search" if case.options else "default options", report


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=100_000)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    tally = Counter()
    for number in range(arguments.first, arguments.first + arguments.count):
        outcome, group, report = outcome_of(number)
        tally[group, outcome] += 1
        if outcome != "right":
            print(f"{outcome} {number}: {report}", flush=True)
    for group in sorted({group for group, _ in tally}):
        counts = [f"{tally[group, name]} {name}" for name in ("right", "unconverged", "wrong")]
        print(f"{group}: {', '.join(counts)}")
    raise SystemExit(any(outcome == "wrong" for _, outcome in tally))


if __name__ == "__main__":
    main()
