"""The problems of the small campaign, each with its right answer and the accuracy that is asked."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

from benchmarks.problems.random_matrices import (
    draw_covariance,
    draw_entries,
    draw_gram,
    draw_graph,
    draw_kernel,
    draw_large,
    draw_mass,
    draw_matrix,
    operator,
    with_spectrum,
)

EPS = np.finfo(float).eps
NAMED_PRECONDITIONERS = (
    "diagonal",
    "factor",
    None,
)  # for explicit matrices; operators get the default
RESOLVED_RANGE = 1e4  # an inverted pencil gives λ to a relative error of eps·cond(A)·λ/λ₁
UNSCALED_ROWS = 16  # larger graded pencils are slow unless the solver may use their diagonals
RULES = ("DY", "FR", "PR", "HS", "LS", "CD", "HZ", "hybrid-hs-dy", "hybrid-pr-fr")
FORMATS = (
    np.asarray,
    np.asfortranarray,
    sp.csr_array,
    sp.csc_matrix,
    sp.coo_array,
    aslinearoperator,
)


@dataclass
class Case:
    """The solver gets S·A·S·scale and S·B·S·mass_scale, where S = diag(grading)."""

    label: str
    A: Any
    B: Any
    wanted: np.ndarray
    value_allowance: Any
    residual_allowance: Any
    gram_allowance: float = 1e-12
    largest: bool = False
    start: Any = None
    grading: Any = None
    scale: float = 1.0
    mass_scale: float = 1.0
    forms: list = field(default_factory=list)
    options: dict = field(default_factory=dict)
    family: str = ""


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


def draw_size(rng):
    """The number of rows and of pairs."""
    share = rng.random()
    if share < 0.005:
        return int(rng.integers(40, 121)), int(rng.integers(9, 41))
    if share < 0.04:  # too many rows for one step of LAPACK
        k = int(2 * 10 ** rng.beta(1, 3))
        return 6 * (k + 16) + int(rng.integers(1, 60)), k
    n = int(120 ** rng.beta(2, 2))
    return n, 1 if rng.random() < 0.6 else int(rng.integers(1, min(n, 8) + 1))


def with_start_and_forms(rng, case, vectors, dtype):
    k = len(case.wanted)
    columns = k if rng.random() < 0.8 else int(rng.integers(1, k + 1))
    kind, case.start = draw_start(rng, columns, vectors, dtype)
    case.forms = [FORMATS[index] for index in rng.integers(len(FORMATS), size=2)]
    case.label += f", start {kind} of {columns}, B {case.B is not None}"
    if aslinearoperator not in case.forms and rng.random() < 0.3:
        case.options["preconditioner"] = rng.choice(NAMED_PRECONDITIONERS)
    return case


def allowances(wanted, values, size):
    # Relative accuracy counts only down to the spread, so that a shift cannot excuse an error.
    relative = 1e-8 * np.minimum(np.abs(wanted), np.ptp(values))
    return np.maximum(relative, 200 * EPS * size), 1e-10 * size


def by_lapack(rng, label, A, B, k, dtype, share_largest=0.2):
    largest = bool(rng.random() < share_largest)
    values, vectors = scipy.linalg.eigh(-A if largest else A, B)
    wanted = -values[:k] if largest else values[:k]
    lightest, heaviest = (1, 1) if B is None else np.linalg.eigvalsh(B)[[0, -1]]
    norm = np.abs(values if B is None else np.linalg.eigvalsh(A)).max()
    size = (norm + np.abs(wanted).max() * heaviest) / lightest + 1e-200
    value, residual = allowances(wanted, values, size)
    case = Case(label, A, B, wanted, value, residual * np.sqrt(heaviest), largest=largest)
    return with_start_and_forms(rng, case, vectors, dtype)


def general(rng, n, k, dtype):
    label, A = draw_matrix(rng, n, dtype)
    B = draw_mass(rng, n, dtype) if rng.random() < 0.25 else None
    if rng.random() < 0.25:
        A = A + rng.choice([-1, 1]) * 10 ** rng.uniform(0, 8) * (np.eye(n) if B is None else B)
    case = by_lapack(rng, label, A, B, k, dtype)
    if rng.random() < 0.3:
        case.options |= {"beta": rng.choice(RULES), "line_search": rng.choice(["weak", "strong"])}
    if rng.random() < 0.3:
        case.scale = 10 ** rng.uniform(-150, 150)
    if B is not None and rng.random() < 0.3:
        case.mass_scale = 10 ** rng.uniform(-100, 100)
    return case


def from_data(draw, share_largest, rng, n, k, dtype):
    A = draw(rng, n, dtype)
    return by_lapack(rng, "from data", (A + A.conj().T) / 2, None, k, dtype, share_largest)


def draw_grading(rng, n):
    """Square roots of masses that span up to 16 orders, smoothly or in two levels."""
    depths = rng.random(n) if rng.random() < 0.5 else rng.random(n) < rng.random()
    return 10 ** (-rng.uniform(0, 8) * depths)


def graded_alike(rng, n, k, dtype):
    case = by_lapack(rng, *draw_matrix(rng, n, dtype), draw_mass(rng, n, dtype), k, dtype)
    case.grading = draw_grading(rng, n)
    if n > UNSCALED_ROWS:
        case.forms = [np.asarray if form is aslinearoperator else form for form in case.forms]
        case.options.clear()
    if case.start is not None and rng.random() < 0.5:
        case.start = case.start / case.grading[:, None]
    return case


def by_inversion(rng, label, B, k, dtype):
    """The lowest pairs of a definite, well conditioned A, from Bx = Ax/λ."""
    stiffness = 10 ** rng.uniform(0, 2, len(B))
    A = np.diag(stiffness) if rng.random() < 0.2 else with_spectrum(rng, stiffness, dtype)
    A, B = (A + A.conj().T) / 2, (B + B.conj().T) / 2
    inverses, vectors = (part[..., ::-1] for part in scipy.linalg.eigh(B, A))
    wanted = 1 / inverses[inverses > inverses[0] / RESOLVED_RANGE][:k]
    heaviest = np.linalg.eigvalsh(B)[-1]
    lengths = np.sqrt(wanted / stiffness.min())  # bounds on ‖x‖ where xᴴBx = 1
    residual = 1e-10 * (stiffness.max() + wanted * heaviest) * lengths
    gram = max(1e-12, 200 * EPS * heaviest * lengths[-1] ** 2)
    case = Case(label, A, B, wanted, 1e-8 * wanted, residual, gram)
    return with_start_and_forms(rng, case, vectors, dtype)


def graded_mass(rng, n, k, dtype):
    grading = draw_grading(rng, n)
    B = draw_mass(rng, n, dtype) * np.outer(grading, grading)
    return by_inversion(rng, "A not graded", B, k, dtype)


def semidefinite_mass(rng, n, k, dtype):
    rank = int(rng.integers(1, max(n, 2)))
    masses = rng.permutation(np.r_[10 ** rng.uniform(0, 2, rank), np.zeros(n - rank)])
    lumped = rng.random() < 0.6
    B = np.diag(masses) if lumped else with_spectrum(rng, masses, dtype)
    case = by_inversion(rng, f"{'lumped' if lumped else 'full'} of rank {rank}", B, k, dtype)
    if rng.random() < 0.3:  # A is then definite only on the null space of B
        shift = rng.uniform(1, 3) * case.wanted[0]
        case.A, case.wanted = case.A - shift * case.B, case.wanted - shift
    return case


def single_of(dtype):
    return np.complex64 if np.dtype(dtype).kind == "c" else np.float32


def in_single_precision(matrix):
    single = matrix.astype(single_of(matrix.dtype))
    return operator(lambda x: single @ x.astype(single_of(x.dtype)), single.shape[0], single.dtype)


def loosened(case, noise):
    """Allow for products that are wrong by `noise` times the norm of the vector."""
    case.value_allowance = np.maximum(case.value_allowance, 20 * noise)
    case.residual_allowance = np.maximum(case.residual_allowance, 200 * noise)
    case.gram_allowance = 1e-5  # vectors may come in the operator's precision
    case.options.pop("preconditioner", None)
    return case


def inexact(rng, n, k, dtype):
    label, A = draw_matrix(rng, n, dtype)
    case = by_lapack(rng, label, A, None, k, dtype)
    norm, precision = np.abs(np.linalg.eigvalsh(A)).max(), np.finfo(np.float32).eps
    kind = rng.choice(["float32 operator", "float32 matrix", "noisy operator"])
    if kind == "noisy operator":
        precision = 10 ** rng.uniform(-13, -7)
        mixing = 1e3 * rng.standard_normal((n, n))

        def apply(x):  # repeatable but not linear, like the error of an inner solve
            lengths = np.linalg.norm(x, axis=0)
            wobble = np.sin(mixing @ (x.real + x.imag) / np.where(lengths > 0, lengths, 1))
            return A @ x + precision * norm / np.sqrt(n) * lengths * wobble

        case.forms[0] = lambda _: operator(apply, n, A.dtype)
    elif kind == "float32 matrix":
        case.forms[0] = lambda matrix: matrix.astype(single_of(matrix.dtype))
    else:
        case.forms[0] = in_single_precision
    case.label += f", {kind} to {precision:.1g}"
    return loosened(case, precision * norm)


def preconditioned(rng, n, k, dtype):
    label, A = draw_matrix(rng, n, dtype)
    B = draw_mass(rng, n, dtype) if rng.random() < 0.25 else None
    case = by_lapack(rng, label, A, B, k, dtype)
    values, frame = np.linalg.eigh(-A if case.largest else A)
    heights = (values - values[0]) / (np.ptp(values) or 1)
    kind = rng.choice(["exact", "incomplete", "singular", "float32", "indefinite", "random"])
    if kind == "singular":  # the last pivot is rounding, of either sign
        heights = heights + rng.choice([-1, 1]) * 10 ** rng.uniform(-17, -14)
    elif kind == "indefinite":
        heights = heights - rng.uniform(0.01, 0.99)
    else:
        heights = heights + 10 ** rng.uniform(-4, 0)
    if heights.max() < 0:  # as for a multiple of I. A negative definite one is rightly refused
        heights = -heights
    inverse = (frame / np.where(heights == 0, EPS, heights)) @ frame.conj().T
    if kind == "incomplete":
        inverse = inverse * (1 + 10 ** rng.uniform(-4, -0.5) * rng.standard_normal((n, n)))
    elif kind == "random":
        inverse = with_spectrum(rng, 10 ** rng.uniform(0, 2, n), float)
    form = in_single_precision if kind == "float32" else aslinearoperator
    case.options["preconditioner"] = form(inverse)
    case.label += f", {kind} preconditioner"
    return case


def interior(rng, n, k, dtype):
    label, A = draw_matrix(rng, n, dtype)
    B = draw_mass(rng, n, dtype) if rng.random() < 0.25 else None
    case = by_lapack(rng, label, A, B, k, dtype, share_largest=0)
    values = scipy.linalg.eigvalsh(A, B)
    offset = rng.choice([0, 1]) * rng.standard_normal() * 10 ** rng.uniform(-12, 0)
    shift = rng.choice(values) + offset * np.abs(values).max()
    case.wanted = values[np.argsort(np.abs(values - shift))[:k]]
    case.value_allowance = 1e-10 * np.abs(values).max() + 1e-200
    case.forms = [np.asarray if form is aslinearoperator else form for form in case.forms]
    case.options = {"near": shift}
    return case


def large(rng, n, k, dtype):
    label, A, values = draw_large(rng, round(min(10 ** rng.uniform(2.5, 5.1), 1e5)), dtype)
    largest = bool(rng.random() < 0.3)
    wanted = (values[::-1] if largest else values)[: 1 if label == "outlier" else min(k, 4)]
    size = 2 * np.abs(values).max()
    case = Case(label, A, None, wanted, *allowances(wanted, values, size), largest=largest)
    case.forms = [sp.csr_array if sp.issparse(A) and rng.random() < 0.5 else aslinearoperator]
    if sp.issparse(A) and rng.random() < 0.3:
        case.forms = [in_single_precision]
        loosened(case, np.finfo(np.float32).eps * size / 2)
    return case


FAMILIES = {  # each with its share of the cases
    "general": (general, 0.36),
    "interior": (interior, 0.04),
    "Gram": (partial(from_data, draw_gram, 0.7), 0.08),
    "covariance": (partial(from_data, draw_covariance, 0.7), 0.05),
    "graph": (partial(from_data, draw_graph, 0.3), 0.08),
    "kernel": (partial(from_data, draw_kernel, 1.0), 0.05),
    "graded alike": (graded_alike, 0.07),
    "graded mass": (graded_mass, 0.05),
    "semidefinite mass": (semidefinite_mass, 0.06),
    "inexact": (inexact, 0.07),
    "preconditioned": (preconditioned, 0.087),
    "large": (large, 0.003),
}


CERTIFIED = ("general", "interior", "Gram", "covariance", "graph", "kernel", "semidefinite mass")


def draw_case(number):
    rng = np.random.default_rng(number)
    family = str(rng.choice(list(FAMILIES), p=[share for _, share in FAMILIES.values()]))
    case = FAMILIES[family][0](rng, *draw_size(rng), complex if rng.random() < 0.2 else float)
    case.family = family
    if family in CERTIFIED and aslinearoperator not in case.forms and rng.random() < 0.1:
        case.options["certify"] = True
    return case
