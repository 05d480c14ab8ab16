"""The one place that chooses a preconditioner."""

import math

import numpy as np

from rcg._arrays import Array
from rcg._eigen.factor.planner import Planner
from rcg._eigen.pencil import Pencil
from rcg._eigen.preconditioners.adaptive import Adaptive
from rcg._eigen.preconditioners.contest import Contest
from rcg._eigen.preconditioners.diagonal import Diagonal
from rcg._eigen.preconditioners.fixed import Inverse, Weights
from rcg._eigen.preconditioners.preconditioner import Preconditioner
from rcg._operators.entries import has_entries
from rcg._operators.operator import Operator
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team
from rcg._solver.monitor import Monitor

# A preconditioner of the wrong sign is a mistake worth naming. Any other poor one only costs time.
PROBES = 40
BACKWARDS = -0.7  # a cosine

PURPOSE = (
    "It should approximate the inverse of A − σB for some σ below the lowest eigenvalue, "
    "or of σB − A for some σ above the highest with largest=True."
)
MULTIGRID = (
    "a preconditioner such as PyAMG's smoothed_aggregation_solver(A) for a grid, mesh or graph, "
    "or an incomplete LU from spilu"
)


def choose_preconditioner(
    wish: Operator | str | None,
    pencil: Pencil,
    random: RandomVectors,
    monitor: Monitor,
    disp: bool,
    threads: int | None,
) -> Preconditioner:
    """`wish` is None, a name, or the caller's own approximate inverse."""
    if wish is None:
        return Preconditioner()
    if not isinstance(wish, str):
        return pencil.team.together(from_caller, wish, pencil, random)
    if may_factorise(wish, can_factorise(pencil)):
        return Adaptive(
            from_diagonal(pencil), Planner(pencil, wish == "factor", monitor, disp, threads)
        )
    return from_diagonal(pencil)


def may_factorise(wish: str | None, is_explicit: bool) -> bool:
    """It is an error to insist on a factor that cannot be had."""
    if wish == "factor" and not is_explicit:
        raise ValueError(
            "preconditioner='factor' needs A and B as arrays or sparse matrices on one process. "
            "For an operator, pass an approximate inverse of your own."
        )
    return is_explicit and wish in ("auto", "factor")


def can_factorise(pencil: Pencil) -> bool:
    return has_entries(pencil.matrix) and has_entries(pencil.mass)


def advice(preconditioner: Preconditioner, pencil: Pencil) -> str:
    """What to try when a run has crawled."""
    if preconditioner.name in ("factor", "given"):
        return ""
    if isinstance(preconditioner, Contest):
        other = " Or leave it out, so that rcg may factorise." if can_factorise(pencil) else ""
        return f"The run had set the given preconditioner aside. {PURPOSE}{other}"
    if pencil.team.distributed:
        return "Try a PETSc PC, such as gamg, as the preconditioner."
    if not can_factorise(pencil):
        return f"An operator cannot be factorised. Pass the matrix itself, or try {MULTIGRID}."
    planner = preconditioner.planner if isinstance(preconditioner, Adaptive) else None
    if planner and (planner.has_looked or planner.obstacle):
        reason = planner.obstacle or "it would have taken longer than the run so far"
        return f"No factor was used, as {reason}. Try {MULTIGRID}."
    return "Try preconditioner='factor'."


def from_caller(operator: Operator, pencil: Pencil, random: RandomVectors) -> Preconditioner:
    operator.moderate()
    team = pencil.team
    if all(is_negative_on(operator, random.draw(), team) for _ in range(PROBES)):
        raise ValueError(
            "The preconditioner is not positive definite: it gives rᴴPr ≤ 0 for every r tried. "
            + PURPOSE
        )
    given: Preconditioner
    if operator.diagonal is not None and operator.is_diagonal and operator.diagonal.min() > 0:
        given = Weights(operator.diagonal * operator.scale, operator.is_complex, operator.scale)
    else:
        given = Inverse(operator)
    return Contest(given, from_diagonal(pencil))


def is_negative_on(operator: Operator, vector: Array, team: Team) -> bool:
    """Does the product point back? One huge negative eigenvalue would turn it aside instead."""
    image = operator.times(vector, team)
    pairs = (vector, image), (vector, vector), (image, image)
    with np.errstate(all="ignore"):
        energy, *squares = team.sum(np.array([np.vdot(*pair).real for pair in pairs]))
        return bool(-math.inf < energy <= BACKWARDS * np.sqrt(squares).prod())


def from_diagonal(pencil: Pencil) -> Preconditioner:
    matrix, mass = pencil.matrix, pencil.mass
    if matrix.diagonal is None:
        return Preconditioner()
    if mass is None or mass.diagonal is not None:
        following = Diagonal(matrix, mass, pencil.team)
        return following if following.is_useful else Preconditioner()
    # Nothing is known of B, so only σ = 0 is safe, and only for a positive diagonal.
    diagonal = matrix.diagonal * matrix.scale
    lowest = pencil.team.min(float(diagonal.min(initial=math.inf)))
    return Weights(lowest / diagonal, matrix.is_complex) if lowest > 0 else Preconditioner()
