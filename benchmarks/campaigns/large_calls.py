"""Pose a case of the large campaign to the function that its target names."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, aslinearoperator, splu

import rcg
from benchmarks.harness.deadline import run_within
from benchmarks.problems.large_eigenproblems import Case, is_swapped
from benchmarks.problems.large_kinds import EIGENPAIRS, OPERATORS
from benchmarks.problems.random_matrices import operator
from benchmarks.problems.small_eigenproblems import in_single_precision

LOBPCG_TOLERANCE = 1e-11  # of the pencil's unit. The default is too loose to judge


class Answer(NamedTuple):
    values: np.ndarray
    vectors: np.ndarray
    is_certified: bool = False


class UnfinishedError(Exception):
    """The solver said that it had not converged, or ran out of time."""


def in_form(case: Case, matrix: Any) -> Any:
    if case.kind.form in OPERATORS:
        is_single = case.kind.dtype == "float32" and matrix.shape[0] == matrix.shape[1]
        return in_single_precision(matrix) if is_single else aslinearoperator(matrix)
    return matrix.toarray() if case.kind.form == "dense" else matrix.copy()


def matrices_of(case: Case) -> tuple[Any, Any]:
    has_mass = case.kind.mass != "no mass"
    return in_form(case, case.pencil.A), in_form(case, case.pencil.B) if has_mass else None


def inverse_of(case: Case) -> LinearOperator | None:
    """Of A − σB, if the case comes with one."""
    if case.kind.form != "operator with inverse":
        return None
    shifted = sp.csc_matrix(case.pencil.A - case.shift * case.pencil.B)
    return operator(splu(shifted).solve, case.pencil.rows, shifted.dtype)


def start_of(case: Case) -> np.ndarray | None:
    return None if case.kind.start == "cold start" else case.wrong_start()


def by_eigenpairs(case: Case, seconds: float | None) -> Answer:
    (A, B), inverse = matrices_of(case), inverse_of(case)
    options = {
        "k": case.k,
        "largest": case.kind.target == "largest",
        "near": case.shift,
        "x0": start_of(case),
        "preconditioner": case.kind.preconditioner if inverse is None else inverse,
        "escape_saddles": case.kind.start != "trusted wrong start",
        "certify": case.kind.check == "certify",
        "maxtime": seconds,
    }
    if case.kind.call == "interval":
        result = rcg.eigenpairs(A, B=B, interval=case.interval, maxtime=seconds)
    elif case.kind.call == "sequence":
        solver = rcg.EigenSolver(**options)
        solver.solve(in_form(case, case.earlier_matrix()), B)
        result = solver.solve(A, B)
    else:
        result = rcg.eigenpairs(A, B=B, **options)
    if not result.success:
        raise UnfinishedError(f"{result.status.name} after {result.nit} iterations")
    return Answer(result.eigenvalues, result.eigenvectors, result.certified)


def by_eigsh(case: Case, eigsh: Any = rcg.linalg.eigsh) -> Answer:
    (A, M), shift, inverse, start = matrices_of(case), case.shift, inverse_of(case), start_of(case)
    if swaps := is_swapped(case.kind):  # B − A/σ = −(A − σB)/σ
        assert shift is not None
        A, M, shift, inverse = M, A, 1 / shift, None if inverse is None else -shift * inverse
    v0 = None if start is None else start[:, 0]
    values, vectors = eigsh(A, case.k, M, shift, case.which, v0, OPinv=inverse, mode=case.mode)
    return Answer(1 / values if swaps else values, vectors)


def by_lobpcg(case: Case) -> Answer:
    (A, B), X = matrices_of(case), start_of(case)
    if X is None:
        X = np.random.default_rng(case.seed).standard_normal((case.pencil.rows, case.k))
    tol = LOBPCG_TOLERANCE * case.pencil.unit
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Exited")
        try:
            return Answer(*rcg.linalg.lobpcg(A, X, B, tol=tol, largest=case.which == "LA"))
        except UserWarning as warning:
            raise UnfinishedError("it warned that it missed the tolerance") from warning


def by_svds(case: Case) -> Answer:
    """A triplet of J is the eigenpair σ, (u, v)/√2 of [[0, J], [Jᴴ, 0]]."""
    rows = np.count_nonzero(case.pencil.values >= 0)
    J, is_wide = case.pencil.A[:rows, rows:], case.seed % 2 == 1
    u, s, vh = rcg.linalg.svds(
        in_form(case, J.conj().T if is_wide else J), case.k, which=case.which
    )
    parts = [vh.conj().T, u] if is_wide else [u, vh.conj().T]
    return Answer(s, np.vstack(parts) / np.sqrt(2))


def solve(case: Case, seconds: float | None = None) -> Answer:
    """An answer that the solver calls a success, or UnfinishedError."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rcg.ConvergenceWarning)
        if case.kind.target in EIGENPAIRS:
            return by_eigenpairs(case, seconds)
        calls = {"eigsh": by_eigsh, "lobpcg": by_lobpcg, "svds": by_svds}
        call: Any = calls[case.kind.target.split()[0]]
        try:
            return call(case) if seconds is None else run_within(seconds, lambda: call(case))[1]
        except TimeoutError as error:
            raise UnfinishedError("stopped at the time limit") from error
        except ArpackNoConvergence as error:
            raise UnfinishedError(str(error)) from error
