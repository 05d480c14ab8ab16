"""From arguments to a result: read the problem, solve it whole or in parts, and report."""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import OptimizeResult

from rcg._arrays import Array
from rcg._eigen import plan as planning
from rcg._eigen.errors import InfiniteError, SolveError
from rcg._eigen.kept import Kept
from rcg._eigen.pencil import Pencil
from rcg._eigen.phases import fix_phases
from rcg._eigen.problem import Problem
from rcg._eigen.reading.arguments import Arguments
from rcg._eigen.reading.empty_rows import restore_rows, rows_in_use, with_rows
from rcg._eigen.reading.preparation import read_pencil, read_problem
from rcg._eigen.reading.real_problems import as_real, cast_to_complex
from rcg._eigen.results import MESSAGES, Outcome, Pairs, fields_of, with_norms
from rcg._eigen.run import Parts, Run
from rcg._eigen.session import Session
from rcg._eigen.slicing import NO_COUNT, find_in_interval, find_in_slices
from rcg._eigen.targets.interval import Cutter
from rcg._eigen.targets.order import BY_MAGNITUDE
from rcg._eigen.targets.target import HIGHEST
from rcg._eigen.verify import verify
from rcg._run import finish
from rcg._runtime.team import Team
from rcg._status import Status


def answer(arguments: Arguments, team: Team, kept: Kept | None = None) -> OptimizeResult:
    """`kept` holds what an earlier solve left, and then what this one leaves."""
    with Session(arguments, team) as session:
        session.kept = kept
        return answer_in(session, arguments, team)


def count_in_interval(arguments: Arguments, team: Team) -> int:
    assert arguments.interval is not None
    reduced, pencil, _, _ = reduced_pencil(arguments, team)
    with np.errstate(all="ignore"):
        cutter = Cutter(read_problem(reduced, pencil, lambda: False))
        try:
            low, high = cutter.ends_of(arguments.interval)
        except SolveError:
            raise np.linalg.LinAlgError(f"{NO_COUNT} Is A − σB singular for every σ?") from None
    return high.below - low.below


def reduced_pencil(arguments: Arguments, team: Team) -> tuple[Arguments, Pencil, Array | None, int]:
    """Real if it can be, and without empty rows. Also the rows in use, and the products spent."""
    probes = 0
    if arguments.is_complex:
        arguments, probes = as_real(arguments, team)
    pencil = read_pencil(arguments, team)
    if (in_use := rows_in_use(pencil)) is not None:
        arguments, probes = with_rows(arguments, in_use, team), probes + pencil.matrix.products
        pencil = read_pencil(arguments, team)
    return arguments, pencil, in_use, probes


def answer_in(session: Session, arguments: Arguments, team: Team) -> OptimizeResult:
    came_complex, kept = arguments.is_complex, session.kept
    arguments, pencil, in_use, probes = reduced_pencil(arguments, team)

    def as_given(fields: OptimizeResult) -> OptimizeResult:
        fields = fields if in_use is None else restore_rows(fields, in_use)
        return cast_to_complex(fields) if came_complex and not arguments.is_complex else fields

    session.as_given = as_given
    with np.errstate(all="ignore"):  # what is not finite ends the run
        earlier = None if kept is None or kept.pairs is None else (kept.problem, kept.pairs.vectors)
        problem = read_problem(arguments, pencil, session.monitor.is_overdue, earlier)
        outcome = (find if arguments.interval is None else find_in_interval)(problem, session)
    session.drop_view()

    pairs = with_norms(outcome.pairs, team)
    assert pairs.gradients is not None
    if len(pairs.values):
        fix_phases(pairs.vectors.T, pairs.gradients.T, arguments.starts, team)
    if kept is not None:
        kept.problem, kept.in_use = replace(problem, guesses=None), in_use
        kept.pairs = Pairs(pairs.values.copy(), pairs.vectors.copy(), None, np.array(pairs.norms))
    fields = as_given(OptimizeResult(fields_of(pairs, arguments.is_vector)))
    fields.update(session.counts, nmatvec=probes + problem.products, method=outcome.method)
    fields.update(preconditioner=outcome.preconditioner, certified=outcome.is_certified)
    message = outcome.message or MESSAGES.get(outcome.status, "")
    return finish(outcome.status, fields, arguments.options, session.monitor, message)


def find(problem: Problem, session: Session) -> Outcome:
    problem.pencil.face(negated=False)
    if (outcome := from_an_end(problem, session)) is not None:
        return outcome
    if isinstance(sliced := find_in_slices(problem, session), Outcome):
        return sliced
    problem = sliced
    found = Run(problem, session).outcome()
    return find_in_parts(problem, found, session) if isinstance(found, Parts) else found


def from_an_end(problem: Problem, session: Session) -> Outcome | None:
    """If a point lies beyond an end of the spectrum, or hardly inside, that end is nearest."""
    if (end := planning.likely_end(problem)) is None:
        return None
    try:
        outcome = find(problem.part(end, problem.k), session)
    except InfiniteError:
        return None
    values, vectors, _, norms = pairs = with_norms(outcome.pairs, problem.pencil.team)
    first, last = (values[[0, -1]] - problem.target.pole) * (-1 if end == HIGHEST else 1)
    assert norms is not None
    is_nearest = last + norms[0] * np.linalg.norm(vectors[0]) >= -first
    if outcome.status == Status.STALLED or (outcome.status == Status.CONVERGED and not is_nearest):
        return None
    return outcome._replace(pairs=in_order(problem, pairs))


def find_in_parts(problem: Problem, parts: Parts, session: Session) -> Outcome:
    """Each part keeps clear of the pairs of those before it."""
    outcomes: list[Outcome] = []
    order = problem.target.order()
    for target, count in parts.targets:
        known = np.vstack([each.pairs.vectors for each in outcomes]) if outcomes else None
        if outcomes and problem.target.side == BY_MAGNITUDE:
            values = np.r_[outcomes[0].pairs.values, planning.other_reach(target, parts.extremes)]
            count = problem.k - order.indices(values).tolist().index(problem.k)
            count = min(count, problem.part(target, count, known).room)
        if count:
            outcomes.append(find(problem.part(target, count, known), session))
    last = max(reversed(outcomes), key=lambda each: each.status != Status.CONVERGED)
    if len(outcomes) == 1:
        return last._replace(pairs=in_order(problem, last.pairs))
    values, vectors = (np.concatenate([each.pairs[part] for each in outcomes]) for part in (0, 1))
    flaw, pairs = verify(problem, in_order(problem, Pairs(values, vectors)))
    if flaw and last.status == Status.CONVERGED and all(map(math.isfinite, values)):
        last = last._replace(status=Status.STALLED, message=flaw)
    return last._replace(pairs=pairs)


def in_order(problem: Problem, pairs: Pairs) -> Pairs:
    best = problem.target.order().indices(pairs.values)[: problem.k]
    return pairs if best.tolist() == list(range(len(pairs.values))) else pairs.take(best)
