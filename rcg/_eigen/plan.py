"""Choose the method. This file alone says what any call will do.

`choose` sees the problem and how the run has fared, and changes neither. Each function below lists
plans, the best first, and the first that has not failed is taken. The outer loop in `run.py` asks
again whenever a method has used its budget, failed, or converged to pairs that are in doubt. If the
answer is the plan that is running, it goes on; otherwise the new method inherits the basis.

Work is in nanoseconds, as estimated by `costs.py`.
"""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

from rcg._eigen import costs
from rcg._eigen.problem import Problem
from rcg._eigen.targets.order import BOTH_WAYS, BY_MAGNITUDE, DOWN, UP
from rcg._eigen.targets.target import HIGHEST, LOWEST, Target
from rcg._operators.callback import CallbackOperator
from rcg._sparse.analysis import Forecast

Method = Literal["cg", "dense", "lanczos", "shift-invert", "chebyshev", "davidson", "parts"]
Inverse = Literal[
    "none",
    "diagonal",  # of A − σB, while that is widely spread
    "given",  # the caller's preconditioner
    "cholesky",  # of A − σB, for a σ below the spectrum that the run finds
    "pivoted",  # LDLᴴ of A − σB, at the target's pole
    "inner solves",  # with A − σB, by MINRES
    "mass",  # of B: a factor, or conjugate gradients for an operator
]

MOST_DENSE_ROWS = 2000  # the whole space then takes about a hundred megabytes
# Unless A looks stiff, the run may soon be over, and a good shift takes several factorisations.
CAUTIOUS_TO_COME, ATTEMPTS = 3, 3
WORTH_MOVING = 8  # a new shift must be this many times nearer than the last
CRAWL = 60  # restarts' worth of products, after which Lanczos needs the conjugacy that each loses
SHORT_RUN = 16  # the same, after which polynomials on whole panels are quicker
CLEARLY_OUTSIDE = 0.05  # of the spectrum's width
SURVEY_ERROR = 0.1  # of that width, after one basis of Lanczos (Kuczyński and Woźniakowski, 1992)


class Plan(NamedTuple):
    method: Method
    inverse: Inverse
    reason: str
    width: int = 1  # the vectors of a step
    is_careful: bool = False  # solves are refined, and residuals computed afresh
    new_factor: Forecast | None = None  # the form of a Cholesky factor that is to be made first
    parts: tuple[tuple[Target, int], ...] = ()  # each is then planned as a problem of its own

    @property
    def key(self) -> tuple[object, ...]:
        """What fails together."""
        if self.method == "cg":
            return (self.method,)
        return self.method, self.inverse, self.is_careful

    def __str__(self) -> str:
        details = [f"inverse: {self.inverse}"] * (self.inverse != "none")
        details += [f"{self.width} vectors a step"] * (self.width > 1)
        details += ["careful"] * self.is_careful
        brackets = f" ({', '.join(details)})" if details else ""
        return f"{self.method}{brackets}, as {self.reason}"


class Progress(NamedTuple):
    """Values are in the units of the scaled pencil, in which an end is always the lowest."""

    plan: Plan | None = None  # the last one
    failed: frozenset[tuple[object, ...]] = frozenset()
    work: float = 0.0  # since the last factorisation
    all_work: float = 0.0
    remaining: float = 0.0  # as the last method sees it
    lowest: float = math.inf  # a Rayleigh quotient
    margin: float = 0.0  # by which that may be too high
    extremes: tuple[float, float] = (0.0, 0.0)  # the outermost Ritz values of Lanczos

    shift: float | None = None  # of the factor in hand
    solve_work: float = 0.0
    is_single: bool = False  # its precision
    below: int | None = None  # the eigenvalues below a pole, by the factor's inertia
    obstacle: str = ""  # why no further factor can be had

    doubts: tuple[float, ...] = ()  # see completeness.py. Any mean that a second look is due
    looks: int = 0


def choose(problem: Problem, progress: Progress) -> Plan | None:
    """None if every plan has failed."""
    if problem.target.is_an_end:
        plans = for_an_end(problem, progress)
    elif problem.target.has_pole:
        plans = around_a_pole(problem, progress)
    else:
        plans = for_both_ends(problem, progress)
    return next((plan for plan in plans if plan.key not in progress.failed), None)


def budget(problem: Problem, progress: Progress) -> float:
    """The work after which a block method asks for the plan again."""
    return 0 if progress.plan is None else progress.work / 2


def for_an_end(problem: Problem, progress: Progress) -> Iterator[Plan]:
    """The lowest or the highest pairs."""
    pencil, k, is_fresh = problem.pencil, problem.k, progress.plan is None
    if (k == 1 or problem.arguments.chooses_the_loop) and not progress.looks:
        reason = "one pair is wanted" if k == 1 else "the options are those of the paper's loop"
        yield loop(problem, progress, reason)
        if problem.arguments.chooses_the_loop or problem.factoriser is None:
            return

    if is_small(problem):
        if problem.is_trusted and is_fresh:
            yield Plan("davidson", "none", "the start may need no step")
        if not problem.insists_on_factor:
            yield Plan("dense", "none", "the problem is small")
        yield from with_cholesky(problem, progress)
        yield loop(problem, progress, "no block succeeded")
        return

    yield from dense_if_overdue(problem, progress)
    yield from with_cholesky(problem, progress)
    no_factor = why_no_factor(problem, progress)
    if problem.given is not None:
        yield Plan("davidson", "given", "a preconditioner is given", davidson_width(problem))
    elif pencil.is_sparse and problem.constraints_are_eigenvectors:
        if suits_lanczos(problem, progress) and problem.has_thin_end:
            reason = f"the wanted values stand apart, and {no_factor}"
            yield Plan("lanczos", "none", reason, lanczos_width(problem))
        yield Plan("chebyshev", "diagonal", f"the matrices are sparse, and {no_factor}")
    else:
        if suits_lanczos(problem, progress):
            reason = f"there is no mass or useful diagonal, and {no_factor}"
            yield from both_ways(Plan("lanczos", "none", reason, lanczos_width(problem)))
        yield Plan("davidson", "diagonal", f"it takes few products, and {no_factor}")
    if problem.rows <= MOST_DENSE_ROWS:
        yield Plan("dense", "none", "no iteration succeeded")
    yield loop(problem, progress, "no block succeeded")


def around_a_pole(problem: Problem, progress: Progress) -> Iterator[Plan]:
    """Any target with a shift: the nearest pairs, one side or both, buckling and Cayley."""
    has_inverse = problem.factoriser is not None or problem.given is not None
    if is_small(problem) and not problem.insists_on_factor:
        yield Plan("dense", "none", "the problem is small")
    if not has_inverse and problem.rows <= MOST_DENSE_ROWS:
        yield Plan("dense", "none", "each inner solve would take as many products")
    yield from dense_if_overdue(problem, progress)
    if parts := parts_that_wrap(problem, progress):
        yield Plan("parts", "none", "too few eigenvalues lie on that side", parts=parts)

    if problem.factoriser is not None:
        width = costs.best_width(problem.pencil, problem.k, problem.usual_solve_work)
        plan = Plan("shift-invert", "pivoted", "the target has a shift", width)
    elif problem.given is not None:
        plan = Plan("shift-invert", "given", "the target has a shift", lanczos_width(problem))
    else:
        plan = Plan("shift-invert", "inner solves", "the target has a shift, and no inverse")
    yield from both_ways(plan)
    if problem.rows <= MOST_DENSE_ROWS:
        yield Plan("dense", "none", "no solve was accurate enough")


def for_both_ends(problem: Problem, progress: Progress) -> Iterator[Plan]:
    """The pairs farthest from a point, or some from each end."""
    if is_small(problem):
        yield Plan("dense", "none", "the problem is small")
    yield from dense_if_overdue(problem, progress)
    parts = Plan("parts", "none", "one end at a time is quicker", parts=ends_of(problem, progress))
    has_better_way = problem.pencil.is_sparse and progress.plan is not None
    has_better_way &= progress.remaining > costs.least_polynomial_work(problem.pencil, problem.k)
    if not progress.looks and (has_better_way or is_crawling(problem, progress)):
        yield parts
    inverse: Inverse = "none" if problem.pencil.mass is None else "mass"
    yield from both_ways(Plan("lanczos", inverse, "it finds both ends", lanczos_width(problem)))
    yield parts


def loop(problem: Problem, progress: Progress, reason: str) -> Plan:
    """The paper's loop. It asks for the plan as it goes, and takes up any new factor."""
    form = None
    if progress.remaining or (problem.insists_on_factor and progress.lowest < math.inf):
        other_work = costs.LOOP_SOLVES * costs.loop_step_work(problem.pencil)
        is_stiff = is_heading_for_zero(progress)
        form = factor_that_pays(problem, progress, costs.LOOP_SOLVES, other_work, is_stiff)
    if form is not None or progress.shift is not None:
        return Plan("cg", "cholesky", reason, new_factor=form)
    return Plan("cg", "diagonal" if problem.given is None else "given", reason)


def with_cholesky(problem: Problem, progress: Progress) -> Iterator[Plan]:
    """The plans on a factor, if one is in hand or would pay."""
    pencil, k = problem.pencil, problem.k
    if problem.factoriser is None:
        return
    is_stiff = is_heading_for_zero(progress)
    if progress.failed or problem.insists_on_factor or problem.has_rigid_rows:
        reason = (
            "a factor is asked for" if problem.insists_on_factor else "only solves are accurate"
        )
        progress = progress._replace(remaining=math.inf) if progress.shift is None else progress
    else:
        reason = "a factor costs less than the iterations that it saves"
        is_stiff = problem.looks_stiff if pencil.is_sparse else is_stiff
        if progress.plan is None and pencil.is_sparse and not problem.is_trusted:
            least = costs.least_polynomial_work(pencil, k) / (1 if is_stiff else ATTEMPTS)
            progress, is_stiff = progress._replace(remaining=least), True
    form = factor_that_pays(problem, progress, *costs.shifted_run(pencil, k, 4), is_stiff)
    if form is not None or progress.shift is not None:
        solve_work = progress.solve_work if form is None else form.solve_work(pencil.dtype)
        width = costs.best_width(pencil, k, solve_work)
        if form is not None or not progress.is_single:
            yield Plan("shift-invert", "cholesky", reason, width, new_factor=form)
        yield Plan("davidson", "cholesky", "the factor is not exact enough", new_factor=form)


def factor_that_pays(
    problem: Problem, progress: Progress, solves: float, other_work: float, is_stiff: bool
) -> Forecast | None:
    """The form of a new Cholesky factor, if it, the solves and the other work beat what remains."""
    remaining, has_factor = progress.remaining, progress.shift is not None
    if problem.factoriser is None or progress.obstacle:
        return None
    if progress.shift is not None and not progress.is_single:
        if progress.lowest - progress.shift < WORTH_MOVING * progress.margin:
            return None
    elif problem.insists_on_factor and not has_factor:
        remaining = math.inf
    elif not (is_stiff or has_factor or remaining == math.inf):
        remaining = min(remaining, CAUTIOUS_TO_COME * progress.work) / ATTEMPTS
    remaining -= other_work
    if remaining < 5 * costs.RATES.call + 70 * costs.products_work(problem.pencil):
        return None  # that would not repay a look at the pattern
    invested = costs.MOST_TO_COME * progress.work
    return problem.factoriser.cheapest(solves, remaining, problem.memory, invested)


def is_heading_for_zero(progress: Progress) -> bool:
    """That is the mark of a stiff matrix, for which 0 is a good shift."""
    return 0 <= progress.lowest <= 2 * progress.margin


def why_no_factor(problem: Problem, progress: Progress) -> str:
    if problem.factoriser is None:
        return "no factor is allowed" if problem.pencil.is_explicit else "no factor is possible"
    if problem.lacks_memory_for_factor:
        return progress.obstacle or "a factor would fill in beyond the memory allowed"
    return progress.obstacle or "a factor would take longer than the run so far"


def both_ways(plan: Plan) -> Iterator[Plan]:
    yield plan
    yield plan._replace(is_careful=True, reason="the pairs were not accurate enough")


def is_small(problem: Problem) -> bool:
    """A basis would be much of the space."""
    return problem.room <= 6 * (problem.k + 16)


def dense_if_overdue(problem: Problem, progress: Progress) -> Iterator[Plan]:
    has_taken_more = min(progress.all_work, 3 * progress.remaining) > costs.dense_work(
        problem.pencil
    )
    has_taken_more &= problem.pencil.is_explicit or problem.pencil.matrix.products > problem.rows
    if has_taken_more and problem.rows <= MOST_DENSE_ROWS:
        yield Plan("dense", "none", "the iteration has already cost more")


def suits_lanczos(problem: Problem, progress: Progress) -> bool:
    """It has no use for a preconditioner or a start. On sparse rows, only a short run pays."""
    pencil = problem.pencil
    is_warm = problem.is_trusted or (problem.has_whole_start and not pencil.is_explicit)
    is_long = pencil.is_sparse and pencil.matrix.products > SHORT_RUN * (problem.k + 15)
    is_bare = pencil.mass is None and not problem.has_useful_diagonal
    return is_bare and not (is_warm or is_long or is_crawling(problem, progress))


def is_crawling(problem: Problem, progress: Progress) -> bool:
    """Products with a dense matrix are too dear for that to matter."""
    matrix, steps = problem.pencil.matrix, CRAWL * (problem.k + 15)
    is_slow = (
        progress.remaining > progress.work
        or progress.plan is None
        or progress.plan.method != "lanczos"
    )
    return isinstance(matrix, CallbackOperator) and matrix.products > steps and is_slow


def lanczos_width(problem: Problem) -> int:
    """One vector a step takes the fewest products, but then needs a second look."""
    matrix, k = problem.pencil.matrix, problem.k
    if k == 1:
        return 1
    if isinstance(matrix, CallbackOperator) and not matrix.has_cheap_blocks:
        has_blocks = (problem.given or matrix).has_block_form
        return 2 if has_blocks and k >= 16 else 1
    if problem.pencil.is_sparse:
        return 2
    return 4 if k >= 20 or (not matrix.is_complex and problem.rows >= 700) else 2


def davidson_width(problem: Problem) -> int:
    """Several pairs a step take few more products, if they are few beside k."""
    has_blocks = problem.given is not None and problem.given.has_block_form
    return max(1, min(problem.k // 5, 4)) if has_blocks else 1


def likely_end(problem: Problem) -> Target | None:
    """For the nearest pairs: the end of the spectrum that the point seems to lie beyond.

    That end is then solved first, as it may need no factor; see `solve.py`.
    """
    pencil = problem.pencil
    if not problem.target.is_nearest or problem.given is not None or pencil.massless is not None:
        return None
    if is_small(problem) and problem.k > 1:
        return None
    shift = problem.target.in_units(pencil.value_unit).pole
    diagonal = pencil.shifted_diagonal(shift)
    if diagonal is not None and diagonal.min() < 0 < diagonal.max():
        return None
    values = pencil.survey(shift)
    for sign, end in ((1, LOWEST), (-1, HIGHEST)):
        # A positive diagonal mostly means semidefinite, but few shifts above 0 lie outside.
        needs_margin = sign * shift > 0 and problem.factoriser is not None
        if min(sign * values) > (CLEARLY_OUTSIDE if needs_margin else -1e-12) * max(abs(values)):
            return end
    return None


def parts_that_wrap(problem: Problem, progress: Progress) -> tuple[tuple[Target, int], ...]:
    """Beyond the last eigenvalue on one side of a pole, the next in rank lie at the other end."""
    pole, side, _ = problem.target
    if progress.below is None or side == BY_MAGNITUDE:
        return ()
    first, half = UP if side > 0 else DOWN, problem.k // 2
    counts = {first: problem.k - half, -first: half} if side != first else {side: problem.k}
    there = {UP: problem.rows - progress.below, DOWN: progress.below}
    near = [(Target(pole, way), min(count, there[way])) for way, count in counts.items()]
    far = [(LOWEST if way == UP else HIGHEST, counts[way] - there[way]) for way in counts]
    if all(count <= 0 for _, count in far):
        return ()
    return tuple(part for part in near + far if part[1] > 0)


def ends_of(problem: Problem, progress: Progress) -> tuple[tuple[Target, int], ...]:
    """By magnitude, the second end is skipped if it cannot reach far enough; see `other_reach`."""
    k, offset = problem.k, problem.target.in_units(problem.pencil.value_unit).offset
    if problem.target.side == BOTH_WAYS:
        return tuple(part for part in ((HIGHEST, k - k // 2), (LOWEST, k // 2)) if part[1])
    is_high = sum(progress.extremes) + 2 * offset >= 0
    return ((HIGHEST, k), (LOWEST, k)) if is_high else ((LOWEST, k), (HIGHEST, k))


def other_reach(end: Target, extremes: tuple[float, float]) -> float:
    """An eigenvalue that none at this end lies beyond."""
    lowest, highest = extremes
    error = SURVEY_ERROR * (highest - lowest) if highest > lowest else math.inf
    return lowest - error if end == LOWEST else highest + error
