"""Find all the eigenpairs between two cuts, one slice after another."""

from dataclasses import replace

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._eigen import plan as planning
from rcg._eigen.errors import SolveError
from rcg._eigen.problem import Problem
from rcg._eigen.results import Outcome, Pairs, with_norms
from rcg._eigen.run import Run
from rcg._eigen.session import Session
from rcg._eigen.targets.interval import Cut, Cutter, Slice
from rcg._eigen.verify import verify
from rcg._runtime.blas_threads import one_blas_thread
from rcg._runtime.memory import available_bytes
from rcg._sparse.factor import SMALL_BYTES
from rcg._status import Status

COPIES = 4  # of the vectors: they and their gradients, in slices and joined
MOST_ATTEMPTS = 4  # for one slice
TWINS = 1e-7  # of its ends: pairs so near a cut are constraints for the next slice
NEIGHBOURS = 64  # pairs before a cut, whose overlaps with the next slice are taken out
NEGLIGIBLE = 1e-11  # such an overlap
NO_COUNT = "No factorisation was accurate enough to count the eigenvalues."
TOO_FEW = "Fewer eigenvalues were found in a slice than its inertia shows."


def find_in_interval(problem: Problem, session: Session) -> Outcome:
    assert problem.arguments.interval is not None
    slicer = Slicer(problem, session)
    try:
        low, high = slicer.cutter.ends_of(problem.arguments.interval)
        require_room(problem, high.below - low.below)
        if high.below > low.below:
            slicer.find_between(*slicer.cutter.tightened(low, high))
    except (TimeoutError, SolveError) as error:
        slicer.stop(error)
    return slicer.outcome()


def find_in_slices(problem: Problem, session: Session) -> Outcome | Problem:
    """The k pairs. If slices do not serve: the problem, with any that were found as its start."""
    try:
        if not planning.suits_slices(problem):
            return problem
    except TimeoutError:
        return problem
    slicer = Slicer(problem, session)
    try:
        if (ends := slicer.cutter.holding_the_wanted()) is None:
            return problem
        slicer.find_between(*ends)
    except (TimeoutError, SolveError) as error:
        slicer.stop(error)
    outcome = slicer.outcome()
    pairs = outcome.pairs.take(problem.target.order().indices(outcome.pairs.values)[: problem.k])
    if outcome.status == Status.CONVERGED:
        return outcome._replace(pairs=pairs)
    return replace(problem, starts=pairs.vectors if len(pairs.values) else None)


def require_room(problem: Problem, count: int) -> None:
    needed = COPIES * count * problem.rows * np.dtype(problem.pencil.dtype).itemsize
    if needed > SMALL_BYTES and needed > (available := available_bytes()):
        raise MemoryError(
            f"The interval holds {count} eigenvalues. Their vectors need {needed / 1e6:.0f} MB, "
            f"but only {available / 1e6:.0f} MB are available. Ask for a part of it at a time."
        )


class Slicer:
    def __init__(self, problem: Problem, session: Session) -> None:
        self.problem, self.session, self.cutter = problem, session, Cutter(problem)
        nothing: Array = np.empty((0, problem.pencil.rows), problem.pencil.dtype)
        self.found = [Pairs(np.empty(0), nothing, nothing, np.empty(0))]
        self.recent = self.found[0]  # the last of them, which lie near the next slice
        self.last = Outcome(Status.CONVERGED, self.recent, "shift-invert", "factor")

    def stop(self, error: Exception) -> None:
        if isinstance(error, TimeoutError):
            self.last = self.last._replace(status=Status.MAX_TIME)
        else:
            self.last = self.last._replace(status=Status.STALLED, message=NO_COUNT)

    def outcome(self) -> Outcome:
        pairs, self.found = joined(self.found), []
        order = np.argsort(pairs.values, kind="stable")
        pairs = pairs if np.all(np.diff(order) > 0) else pairs.take(order)
        return self.last._replace(pairs=pairs, is_certified=self.last.status == Status.CONVERGED)

    def find_between(self, low: Cut, high: Cut) -> None:
        problem, session, count = self.problem, self.session, high.below - low.below
        assert problem.factoriser is not None
        with problem.factoriser.keeping_the_last():
            for piece in self.cutter.slices(low, high, planning.slice_size(problem, count)):
                start, end = (cut.point * problem.pencil.value_unit for cut in piece[:2])
                session.say(f"slice: {piece.size} of {count} pairs, in ({start:.6g}, {end:.6g}]")
                session.portion = piece.low.below - low.below, piece.size, count
                self.find_all_of(piece, start, end)
                if self.last.status != Status.CONVERGED:
                    break
        session.portion = None

    def find_all_of(self, piece: Slice, start: float, end: float) -> None:
        """A pair outside the slice shows that one inside was missed. That is sought again."""
        problem, missing = self.problem, piece.size
        size, target = max(abs(start), abs(end)), piece.target(problem.pencil.value_unit)
        arguments = problem.arguments._replace(target=target, certify=False)
        for _ in range(MOST_ATTEMPTS):
            twins = self.recent.vectors[self.recent.values > start - TWINS * size]
            part = replace(problem, arguments=arguments).part(
                target, missing, twins if len(twins) else None
            )
            outcome = Run(part, self.session).outcome()
            assert isinstance(outcome, Outcome)
            self.last, pairs = outcome, with_norms(outcome.pairs, None)
            assert pairs.norms is not None
            slack = 4 * pairs.norms * np.linalg.norm(pairs.vectors, axis=1) + 100 * EPSILON * size
            inside = np.flatnonzero((start - slack < pairs.values) & (pairs.values <= end + slack))
            pairs = pairs.take(inside[np.argsort(pairs.values[inside], kind="stable")])
            if outcome.status == Status.CONVERGED and len(inside) and len(self.recent.values):
                unconstrained = replace(part, constraints=problem.constraints)
                pairs = self.apart_from_recent(pairs, unconstrained, len(twins) > 0)
            self.remember(pairs, end - TWINS * size if len(inside) == missing else -np.inf)
            missing -= len(inside)
            if not missing or self.last.status != Status.CONVERGED:
                return
        self.last = self.last._replace(status=Status.STALLED, message=TOO_FEW)

    def remember(self, pairs: Pairs, edge: float) -> None:
        """Keep at hand the last few pairs, and all above the edge."""
        self.found.append(pairs)
        recent = joined([self.recent, pairs])
        is_kept = recent.values > edge
        is_kept[-NEIGHBOURS:] = True
        self.recent = recent.take(is_kept)

    def apart_from_recent(self, pairs: Pairs, part: Problem, had_twins: bool) -> Pairs:
        """Two runs leave overlaps of their residuals over the gap between their values."""
        callers, recent = self.problem.callers, self.recent.vectors
        unit = 1 if callers.mass is None else callers.mass.scale
        normals = callers.times(callers.mass, recent) / unit
        with one_blas_thread:
            overlaps = pairs.vectors @ normals.conj().T
            if abs(overlaps).max() < NEGLIGIBLE and not had_twins:
                return pairs
            vectors = pairs.vectors - overlaps @ recent
        flaw, pairs = verify(part, Pairs(pairs.values, vectors))
        if flaw:
            self.last = self.last._replace(status=Status.STALLED, message=flaw)
        return with_norms(pairs, None)


def joined(parts: list[Pairs]) -> Pairs:
    return Pairs(*(np.concatenate(field) for field in zip(*parts, strict=True)))
