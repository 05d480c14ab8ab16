"""Judge an answer against the constructed spectrum, each pair at its own scale.

No allowance grows with ‖A‖, so a penalty in one row excuses no error in the others.
"""

from typing import Any, NamedTuple

import numpy as np

from benchmarks.campaigns.large_calls import LOBPCG_TOLERANCE, Answer
from benchmarks.problems.large_eigenproblems import Case, is_swapped
from benchmarks.problems.large_kinds import BUCKLING, LOBPCG, SVDS

EPS, SINGLE_EPS = float(np.finfo(float).eps), float(np.finfo(np.float32).eps)


class Accuracy(NamedTuple):
    relative: float  # of an eigenvalue, a scaled residual or an inner product
    rounding: float  # of the terms that were summed to give one


DOUBLE, SINGLE = Accuracy(1e-8, 1e3 * EPS), Accuracy(1e3 * SINGLE_EPS, 20 * SINGLE_EPS)


def accuracy_of(case: Case) -> Accuracy:
    return SINGLE if case.kind.dtype == "float32" else DOUBLE


def form_of_sizes(matrix: Any, vectors: np.ndarray) -> np.ndarray:
    """|x|ᵀ|M||x|: how far xᴴMx can move if each entry of M moves by its own size."""
    sizes = np.abs(vectors)
    return np.einsum("ij,ij->j", sizes, abs(matrix) @ sizes)


def value_allowances(case: Case, which: np.ndarray) -> np.ndarray:
    """For the eigenvalues with these indices. They depend on nothing that the solver returned."""
    pencil = case.pencil
    sizes, vectors = np.abs(pencil.values[which]), pencil.vectors(which)
    terms = form_of_sizes(pencil.A, vectors) + sizes * form_of_sizes(pencil.B, vectors)
    floor = 0.0
    if case.kind.target in SVDS:  # as its docstring promises
        floor = 1e-10 * pencil.unit
    elif case.kind.target in LOBPCG:  # a residual can hide an eigenvalue 10√n times as far away
        floor = 10 * np.sqrt(pencil.rows) * LOBPCG_TOLERANCE * pencil.unit
    return DOUBLE.relative * sizes + accuracy_of(case).rounding * (pencil.unit + terms) + floor


def value_error(case: Case, values: np.ndarray) -> float:
    """The distance to the spectrum, over its allowance."""
    nearest = np.array([np.abs(case.pencil.values - value).argmin() for value in values])
    return np.max(np.abs(values - case.pencil.values[nearest]) / value_allowances(case, nearest))


def misplaced(case: Case, values: np.ndarray) -> list[tuple[float, float]]:
    """Values that rank worse than the one due in their place, with that one. Ties are free."""
    pairs: list[tuple[float, float]] = []
    for cost, count in case.demands:
        which = case.ranked(cost)[:count]
        due, allowed = case.pencil.values[which], value_allowances(case, which)
        limits = np.sort(np.maximum(cost(due - allowed), cost(due + allowed)))
        found = values[np.argsort(cost(values), kind="stable")[:count]]
        is_worse = cost(found) > limits + 4 * EPS * np.abs(limits)
        pairs += zip(found[is_worse], due[is_worse], strict=True)
    return pairs


def residual_error(case: Case, values: np.ndarray, vectors: np.ndarray) -> float:
    """‖D⁻¹r‖/‖Dx‖ over its allowance, where D² is the size of the diagonal of A − λB."""
    A, B, accuracy = case.pencil.A, case.pencil.B, accuracy_of(case)
    squares = np.abs(A.diagonal())[:, None] + np.outer(
        B.diagonal().real, case.pencil.unit + np.abs(values)
    )
    scales = np.sqrt(np.where(squares > 0, squares, 1))  # a multiplier's row has entries of 1
    # The last digits of x are free, though a penalty magnifies them.
    free = 100 * EPS * np.outer(np.abs(A.diagonal()), np.abs(vectors).max(axis=0))
    residuals = np.maximum(np.abs(A @ vectors - (B @ vectors) * values) - free, 0)
    norms = np.linalg.norm(residuals / scales, axis=0)
    return np.max(norms / np.linalg.norm(vectors * scales, axis=0)) / accuracy.relative


def metric_of(case: Case) -> Any:
    """Buckling modes are orthonormal in the first matrix of the call."""
    is_first = case.kind.target in BUCKLING and not is_swapped(case.kind)
    return case.pencil.A if is_first else case.pencil.B


def gram_error(case: Case, vectors: np.ndarray) -> float:
    metric, accuracy = metric_of(case), accuracy_of(case)
    errors = np.abs(vectors.conj().T @ (metric @ vectors) - np.eye(case.k))
    lengths = np.sqrt(form_of_sizes(metric, vectors))
    return np.max(errors / (accuracy.relative + accuracy.rounding * np.outer(lengths, lengths)))


def faults_of(case: Case, answer: Answer) -> list[str]:
    """What is wrong with the answer, in words. Nothing if it is right."""
    pencil = case.pencil
    values = np.asarray(answer.values, float)
    vectors = answer.vectors.astype(np.result_type(answer.vectors, float))
    if values.shape != (case.k,) or vectors.shape != (pencil.rows, case.k):
        return [f"shapes {values.shape} and {vectors.shape}"]
    if not (np.isfinite(values).all() and np.isfinite(vectors).all() and vectors.any(0).all()):
        return ["pairs that are zero or not finite"]
    faults = []
    if pairs := misplaced(case, values):
        faults.append(f"{len(pairs)} misplaced, first {pairs[0][0]:.10g} for {pairs[0][1]:.10g}")
    errors = {
        "value": value_error(case, values),
        "residual": residual_error(case, values, vectors),
        "Gram": gram_error(case, vectors),
    }
    faults += [
        f"{name} error {e:.2g} times the allowed" for name, e in errors.items() if not e <= 1
    ]
    is_empty = (abs(pencil.A) + abs(pencil.B)) @ np.ones(pencil.rows) == 0
    if vectors[is_empty].any():
        faults.append("entries in empty rows")
    return faults
