"""Choose the method. With the facts that `problem.py` defines, this says what any call will do.

    The call                                  Usually
    one lowest or highest pair                "cg", the paper's loop, which may take up an inverse
    beta, line_search, c1, c2, textbook       "cg" alone, one pair at a time
    several of a small problem                "dense"
    several, with a preconditioner            "davidson"; for a PyAMG hierarchy, "jacobi-davidson"
    several of sparse matrices                the least work among "shift-invert" on a factor,
                                              "jacobi-davidson" on multigrid, and "chebyshev" or
                                              "lanczos" on products alone
    several of arrays or operators            "lanczos"; with a mass, "davidson"
    near, sigma, which="SM"                   "shift-invert"; see `likely_end` for the exception
    interval; hundreds of pairs on a factor   "shift-invert", slice by slice; see `suits_slices`
    which="LM" or "BE", without sigma         "lanczos"; or "parts", one end at a time

`choose` sees the problem and how the run has fared, and changes neither. Each `for_…` function
lists plans, the best first, and the first that has not failed is taken. The outer loop in `run.py`
asks again whenever a method has used its budget, failed, or converged to pairs that are in doubt.
If the answer is the plan that is running, it goes on; otherwise the new method inherits the basis.
So the list changes with the run: after any failure, an inverse is worth whatever it costs. With no
plan left, the last failure is the result.

A problem has a `factoriser` only if A and B are explicit and the preconditioner is "auto" or
"factor". `given` is the caller's own preconditioner, and `wish` the name given in its place.
Work is in nanoseconds, as estimated by `costs.py`.
"""

import math
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from rcg._eigen import costs
from rcg._eigen.pencil import Pencil
from rcg._eigen.problem import Problem
from rcg._eigen.targets.order import BOTH_WAYS, BY_MAGNITUDE, DOWN, UP
from rcg._eigen.targets.target import HIGHEST, LOWEST, Target
from rcg._operators.callback import CallbackOperator
from rcg._sparse import aggregation
from rcg._sparse.analysis import Forecast

Method = Literal[
    "cg", "dense", "lanczos", "shift-invert", "chebyshev", "davidson", "jacobi-davidson", "parts"
]
Inverse = Literal[
    "none",
    "diagonal",  # of A − σB, while that is widely spread
    "given",  # the caller's preconditioner
    "cholesky",  # of A − σB, for a σ below the spectrum that the run finds
    "multigrid",  # for the same
    "pivoted",  # LDLᴴ of A − σB, at the target's pole
    "inner solves",  # with A − σB, by MINRES
    "mass",  # of B: a factor, or conjugate gradients for an operator
]

MOST_DENSE_ROWS = 2000  # the whole space then takes about a hundred megabytes
CAUTIOUS_TO_COME = 3  # times the work so far: unless A looks stiff, the run may soon be over
ATTEMPTS = 3  # that it then takes to find a good shift
USUAL_WIDTH = 4  # of the panels on a factor that is yet to be made
LEAST_PRODUCTS = 70  # that must remain, to repay a look at the pattern
SPARE_VECTORS = 16  # that a basis holds beyond k
FEWEST_LAYERS = 10  # across a graph. With fewer, it has no smooth vectors for coarse levels to hold
HARD_MESH = 1.6  # times the least work of polynomials, which only an even, scalar mesh attains
MOST_HIERARCHIES = 4
DISAPPOINTING = 2  # times the usual work with multigrid
REBUILD_COST, REBUILD_GAIN = 1.5, 0.5  # of a better hierarchy: times the first, and the share saved
WORTH_MOVING = 8  # a new shift must be this many times nearer than the last
CRAWL = 60  # restarts' worth of products, after which Lanczos needs the conjugacy that each loses
SHORT_RUN = 16  # the same, after which polynomials on whole panels are quicker
SLICE_SIZES = 40, 56, 80, 112, 160, 224, 320
SEARCH_SLICES = 1.5  # as much work goes on finding the interval that holds k pairs
CLEARLY_OUTSIDE = 0.05  # of the spectrum's width
SURVEY_ERROR = 0.1  # of that width, after one basis of Lanczos (Kuczyński and Woźniakowski, 1992)


class Plan(NamedTuple):
    method: Method
    inverse: Inverse
    reason: str
    width: int = 1  # the vectors of a step
    is_careful: bool = False  # solves are refined, and residuals computed afresh
    new_factor: Forecast | None = None  # the form of a Cholesky factor that is to be made first
    new_hierarchy: bool = False  # multigrid is to be built first, or built better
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
    is_inexact: bool = False  # it is in single precision, or of an earlier matrix
    below: int | None = None  # the eigenvalues below a pole, by the factor's inertia
    obstacle: str = ""  # why no further factor can be had

    hierarchies: int = 0  # of multigrid, so far
    multigrid_shift: float = 0.0  # of the last
    has_multigrid_failed: bool = False

    doubts: tuple[float, ...] = ()  # see completeness.py. Any mean that a second look is due
    looks: int = 0

    @property
    def has_factor(self) -> bool:
        return self.shift is not None

    @property
    def has_multigrid(self) -> bool:
        """A factor replaces it."""
        return bool(self.hierarchies) and not (self.has_multigrid_failed or self.has_factor)


def choose(problem: Problem, progress: Progress) -> Plan | None:
    """None if every plan has failed."""
    if problem.target.is_an_end:
        plans = for_an_end(problem, progress)
    elif problem.target.has_pole:
        plans = for_a_pole(problem, progress)
    else:
        plans = for_both_ends(problem, progress)
    return next((plan for plan in plans if plan.key not in progress.failed), None)


def budget(problem: Problem, progress: Progress) -> float:
    """The work after which a block method asks for the plan again."""
    return 0 if progress.plan is None else min(progress.work / 2, 1e9)


def for_an_end(problem: Problem, progress: Progress) -> Iterator[Plan]:
    """The lowest or the highest pairs. The loop fails only once, however it is reached."""
    k, is_chosen = problem.k, problem.arguments.chooses_the_loop
    if (k == 1 or is_chosen) and not progress.looks:
        reason = "one pair is wanted" if k == 1 else "the options are those of the paper's loop"
        yield cg_plan(problem, progress, reason)
        if is_chosen or problem.factoriser is None:
            return

    if is_small(problem):
        if problem.is_trusted and progress.plan is None:
            yield Plan("davidson", "none", "the start may need no step")
        if problem.wish not in ("factor", "multigrid"):
            yield Plan("dense", "none", "the problem is small")
        yield from with_cholesky(problem, progress)
    else:
        yield from dense_if_overdue(problem, progress)
        yield from with_cholesky(problem, progress)
        yield from with_multigrid(problem, progress)
        yield from with_products(problem, progress)
        if problem.rows <= MOST_DENSE_ROWS:
            yield Plan("dense", "none", "no iteration succeeded")
    yield cg_plan(problem, progress, "no block serves")


def for_a_pole(problem: Problem, progress: Progress) -> Iterator[Plan]:
    """Any target with a shift: the nearest pairs, one side or both, buckling and Cayley."""
    has_inverse = problem.factoriser is not None or problem.given is not None
    if is_small(problem) and problem.wish != "factor":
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
    yield from then_carefully(plan)
    if problem.rows <= MOST_DENSE_ROWS:
        yield Plan("dense", "none", "no solve was accurate enough")


def for_both_ends(problem: Problem, progress: Progress) -> Iterator[Plan]:
    """The pairs farthest from a point, or some from each end."""
    if is_small(problem):
        yield Plan("dense", "none", "the problem is small")
    yield from dense_if_overdue(problem, progress)
    parts = Plan("parts", "none", "one end at a time is quicker", parts=ends_of(problem, progress))
    has_better_way = problem.pencil.is_sparse and progress.plan is not None
    has_better_way &= progress.remaining > costs.polynomial_work(problem.pencil, problem.k)
    if not progress.looks and (has_better_way or is_crawling(problem, progress)):
        yield parts
    inverse: Inverse = "none" if problem.pencil.mass is None else "mass"
    yield from then_carefully(
        Plan("lanczos", inverse, "it finds both ends", lanczos_width(problem))
    )
    yield parts


def cg_plan(problem: Problem, progress: Progress, reason: str) -> Plan:
    """The paper's loop. It asks for the plan as it goes, and takes up any new inverse."""
    pencil, form, rebuilds = problem.pencil, None, False
    if progress.remaining or (
        problem.wish in ("factor", "multigrid") and progress.lowest < math.inf
    ):
        is_stiff = is_heading_for_zero(progress) or progress.has_multigrid
        to_beat = work_without_new_inverse(problem, progress, is_stiff)
        to_beat /= 1 if is_stiff else ATTEMPTS
        by_multigrid = multigrid_that_pays(problem, progress, costs.loop_multigrid_work, to_beat)
        other_work = costs.LOOP_SOLVES * costs.loop_step_work(pencil)
        to_beat = min(to_beat, by_multigrid) - other_work
        form = factor_that_pays(problem, progress, costs.LOOP_SOLVES, to_beat)
        rebuilds = by_multigrid < math.inf or repays_rebuilding(problem, progress)
    if form is not None or progress.has_factor:
        return Plan("cg", "cholesky", reason, new_factor=form)
    if rebuilds or progress.has_multigrid:
        return Plan("cg", "multigrid", reason, new_hierarchy=rebuilds)
    return Plan("cg", "diagonal" if problem.given is None else "given", reason)


def with_cholesky(problem: Problem, progress: Progress) -> Iterator[Plan]:
    """The plans on a factor, if one is in hand or would beat both products and multigrid."""
    pencil, k = problem.pencil, problem.k
    if problem.factoriser is None:
        return
    is_stiff = problem.looks_stiff if pencil.is_sparse else is_heading_for_zero(progress)
    to_beat = block_work_to_beat(problem, progress, is_stiff)
    reason = "a factor costs less than the iterations that it saves"
    if to_beat == math.inf:
        reason = "a factor is asked for" if problem.wish == "factor" else "only solves are accurate"
    else:
        to_beat = min(
            to_beat, multigrid_that_pays(problem, progress, costs.multigrid_work, to_beat)
        )
    solves, other_work = costs.shifted_run(pencil, k, USUAL_WIDTH)
    form = factor_that_pays(problem, progress, solves, to_beat - other_work)
    if form is not None or progress.has_factor:
        solve_work = progress.solve_work if form is None else form.solve_work(pencil.dtype)
        width = costs.best_width(pencil, k, solve_work)
        if form is not None or not progress.is_inexact:
            yield Plan("shift-invert", "cholesky", reason, width, new_factor=form)
        width = min(k, USUAL_WIDTH)
        yield Plan("davidson", "cholesky", "the factor is not exact enough", width, new_factor=form)


def with_multigrid(problem: Problem, progress: Progress) -> Iterator[Plan]:
    """The plan on multigrid, if that is in hand, asked for, or would beat products alone."""
    if problem.has_given_hierarchy and not progress.has_multigrid_failed:
        is_new = not progress.hierarchies
        yield Plan("jacobi-davidson", "given", "a hierarchy is given", new_hierarchy=is_new)
    elif progress.has_multigrid:
        rebuilds = repays_rebuilding(problem, progress)
        reason = "the Ritz vectors improve its coarse levels" if rebuilds else "it is in hand"
        yield Plan("jacobi-davidson", "multigrid", reason, new_hierarchy=rebuilds)
    elif problem.may_coarsen:
        to_beat = block_work_to_beat(problem, progress, problem.looks_stiff)
        to_beat *= HARD_MESH if progress.plan is None and problem.looks_stiff else 1
        if multigrid_that_pays(problem, progress, costs.multigrid_work, to_beat) < math.inf:
            is_asked = problem.wish == "multigrid"
            reason = "it is asked for" if is_asked else "it takes less than products or a factor"
            yield Plan("jacobi-davidson", "multigrid", reason, new_hierarchy=True)


def with_products(problem: Problem, progress: Progress) -> Iterator[Plan]:
    """The plans that need no inverse of rcg's own but the diagonal."""
    no_factor, width = why_no_factor(problem, progress), lanczos_width(problem)
    if problem.given is not None:
        yield Plan("davidson", "given", "a preconditioner is given", davidson_width(problem))
    elif problem.pencil.is_sparse and problem.constraints_are_eigenvectors:
        if suits_lanczos(problem, progress) and problem.has_thin_end:
            yield Plan("lanczos", "none", f"the wanted values stand apart, and {no_factor}", width)
        yield Plan("chebyshev", "diagonal", f"the matrices are sparse, and {no_factor}")
    else:
        if suits_lanczos(problem, progress):
            reason = f"there is no mass or useful diagonal, and {no_factor}"
            yield from then_carefully(Plan("lanczos", "none", reason, width))
        yield Plan("davidson", "diagonal", f"it takes few products, and {no_factor}")


def block_work_to_beat(problem: Problem, progress: Progress, is_stiff: bool) -> float:
    """What one attempt at a new inverse may cost, with the run that follows it."""
    if (progress.failed or problem.has_rigid_rows) and not progress.has_factor:
        return math.inf
    has_inverse = progress.has_factor or progress.has_multigrid  # from an earlier problem, at first
    is_cold = progress.plan is None and not (problem.is_trusted or has_inverse)
    if is_cold and problem.pencil.is_sparse and problem.wish == "auto":
        work = costs.polynomial_work(problem.pencil, problem.k, problem.layers if is_stiff else 0)
    else:
        work = work_without_new_inverse(problem, progress, is_stiff)
    return work if is_stiff or progress.has_factor else work / ATTEMPTS


def work_without_new_inverse(problem: Problem, progress: Progress, is_stiff: bool) -> float:
    """What the run still faces if it goes on as it is. Infinite if the caller forbids that."""
    has_inverse = progress.has_factor or progress.has_multigrid
    if problem.wish in ("factor", "multigrid") and not has_inverse:
        return math.inf
    if is_stiff or has_inverse:
        return progress.remaining
    return min(progress.remaining, CAUTIOUS_TO_COME * progress.work)


def factor_that_pays(
    problem: Problem, progress: Progress, solves: float, to_beat: float
) -> Forecast | None:
    """The form of a new Cholesky factor, if it and so many solves take less work than that."""
    if problem.factoriser is None or progress.obstacle:
        return None
    is_exact = progress.shift is not None and not progress.is_inexact
    if is_exact and progress.lowest - (progress.shift or 0) < WORTH_MOVING * progress.margin:
        return None
    if to_beat < 5 * costs.RATES.call + LEAST_PRODUCTS * costs.products_work(problem.pencil):
        return None
    invested = costs.MOST_TO_COME * progress.work
    return problem.factoriser.cheapest(solves, to_beat, problem.memory, invested)


def multigrid_that_pays(
    problem: Problem, progress: Progress, work_of: Callable[[Pencil, int], float], to_beat: float
) -> float:
    """The work with a first hierarchy, if that is allowed and less; otherwise infinity."""
    is_spent = progress.hierarchies or progress.has_multigrid_failed or progress.has_factor
    if is_spent or not problem.may_coarsen:
        return math.inf
    work = work_of(problem.pencil, problem.k)
    is_wanted = work < to_beat and (problem.wish == "multigrid" or problem.layers >= FEWEST_LAYERS)
    return work if is_wanted and aggregation.is_available() else math.inf


def repays_rebuilding(problem: Problem, progress: Progress) -> bool:
    """Whether multigrid is so slow that it needs the Ritz vectors, or later another shift."""
    distance = progress.lowest - progress.multigrid_shift
    is_far = distance > WORTH_MOVING * progress.margin and bool(progress.multigrid_shift)
    is_misplaced = is_far or distance < -progress.margin
    is_misplaced &= progress.hierarchies < MOST_HIERARCHIES
    if not progress.has_multigrid or not (progress.hierarchies == 1 or is_misplaced):
        return False
    pencil, first = problem.pencil, costs.hierarchy_work(problem.pencil)
    is_loop = progress.plan is not None and progress.plan.method == "cg"
    usual = (costs.loop_multigrid_work if is_loop else costs.multigrid_work)(pencil, problem.k)
    is_slow = progress.work + progress.remaining > DISAPPOINTING * (usual - first)
    has_vectors = progress.work > (usual - first) / 4
    return is_slow and has_vectors and REBUILD_GAIN * progress.remaining > REBUILD_COST * first


def is_heading_for_zero(progress: Progress) -> bool:
    """Whether the lowest value may yet fall to 0, as for a stiff matrix. 0 is then a good shift."""
    return 0 <= progress.lowest <= 2 * progress.margin


def why_no_factor(problem: Problem, progress: Progress) -> str:
    if problem.factoriser is None:
        return "no factor is allowed" if problem.pencil.is_explicit else "no factor is possible"
    if problem.lacks_memory_for_factor:
        return progress.obstacle or "a factor would fill in beyond the memory allowed"
    return progress.obstacle or "a factor would take longer than the run so far"


def then_carefully(plan: Plan) -> Iterator[Plan]:
    yield plan
    yield plan._replace(is_careful=True, reason="the pairs were not accurate enough")


def is_small(problem: Problem) -> bool:
    """Whether a basis would be much of the space that the constraints leave."""
    spare = SPARE_VECTORS // 2 if problem.k == 1 else SPARE_VECTORS  # one pair needs no panels
    return problem.room <= 6 * (problem.k + spare)


def dense_if_overdue(problem: Problem, progress: Progress) -> Iterator[Plan]:
    pencil, at_stake = problem.pencil, min(progress.all_work, 3 * progress.remaining)
    has_taken_more = at_stake > costs.dense_work(pencil)
    has_taken_more &= pencil.is_explicit or pencil.matrix.products > problem.rows
    if has_taken_more and problem.rows <= MOST_DENSE_ROWS:
        yield Plan("dense", "none", "the iteration has already cost more")


def suits_lanczos(problem: Problem, progress: Progress) -> bool:
    """Whether nothing is lost by a method that uses no diagonal or start, and restarts."""
    pencil = problem.pencil
    is_warm = problem.is_trusted or (problem.has_whole_start and not pencil.is_explicit)
    is_long = pencil.is_sparse and pencil.matrix.products > SHORT_RUN * (problem.k + SPARE_VECTORS)
    is_bare = pencil.mass is None and not problem.has_useful_diagonal
    return is_bare and not (is_warm or is_long or is_crawling(problem, progress))


def is_crawling(problem: Problem, progress: Progress) -> bool:
    """Whether an operator has had many restarts' worth of products, with no end in sight."""
    matrix, steps = problem.pencil.matrix, CRAWL * (problem.k + SPARE_VECTORS)
    is_lanczos = progress.plan is not None and progress.plan.method == "lanczos"
    is_nearly_done = is_lanczos and progress.remaining <= progress.work
    return isinstance(matrix, CallbackOperator) and matrix.products > steps and not is_nearly_done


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


def slice_size(problem: Problem, count: int) -> int:
    """The pairs of a slice, out of so many, that take the least work for each."""
    assert problem.factoriser is not None
    form = problem.factoriser.forecast

    def work(size: int) -> float:
        return costs.slice_work(problem.pencil, form, size) * count / size

    size = min(SLICE_SIZES, key=work)
    is_dense = problem.rows <= MOST_DENSE_ROWS and costs.dense_work(problem.pencil) < work(size)
    return count if is_dense and is_small(problem.part(problem.target, count)) else size


def suits_slices(problem: Problem) -> bool:
    """Whether the k lowest or nearest pairs come sooner as an interval; see `slicing.py`.

    Not if the caller watches or steers the run, which then concerns all k pairs at once.
    """
    options, k = problem.arguments.options, problem.k
    if k < 2 * SLICE_SIZES[0] or problem.factoriser is None or problem.pencil.massless is not None:
        return False
    steering = options.callback, options.maxiter, problem.starts, problem.constraints
    if options.history or any(each is not None for each in steering):
        return False
    if not (problem.target == LOWEST or problem.target.is_nearest):
        return False
    plan = choose(problem, Progress())
    if plan is None or plan.method != "shift-invert":
        return False
    form, size = problem.factoriser.forecast, slice_size(problem, k)
    whole = costs.slice_work(problem.pencil, form, k) - 2 * form.work(problem.pencil.dtype)
    return costs.slice_work(problem.pencil, form, size) * (k / size + SEARCH_SLICES) < whole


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
