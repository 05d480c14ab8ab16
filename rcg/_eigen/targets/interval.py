"""Count the eigenvalues of an interval by inertia, and cut it into slices that one shift serves.

Points are in the units of the scaled pencil. Every count is a factorisation on the one analysis.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rcg._eigen.certificate import Counter
from rcg._eigen.errors import InfiniteError, SolveError
from rcg._eigen.inverses.shifts import gershgorin_bound
from rcg._eigen.problem import Problem
from rcg._eigen.targets.order import BY_MAGNITUDE
from rcg._eigen.targets.target import FARTHEST, Target

ON_A_POINT = 256  # roundings, within which an eigenvalue counts as lying on it
MOST_MOVES, MOVE_GROWTH = 8, 16  # of a point at which no count can be trusted
MIDDLE = 0.4871  # not ½, where a symmetric spectrum has eigenvalues
LEAST_SHARE = 0.1  # of a slice's eigenvalues, on each side of its shift
LARGEST_SLICE = 1.4  # times the best size
MOST_IDLE_CUTS = 10  # that leave all the eigenvalues on one side
NARROWEST = 1e-7  # of its ends: a slice that is one cluster
MOST_RADII, SPARE = 10, 0.08  # in the search for k eigenvalues, and the share that may be extra


class Cut(NamedTuple):
    point: float
    below: int  # the eigenvalues up to it


class Slice(NamedTuple):
    low: Cut
    high: Cut
    shift: float

    @property
    def size(self) -> int:
        return self.high.below - self.low.below

    def target(self, unit: float) -> Target:
        """In the caller's units. It ranks both ends alike, so its own eigenvalues come first."""
        ends = 1 / (self.low.point - self.shift), 1 / (self.high.point - self.shift)
        return Target(self.shift * unit, BY_MAGNITUDE, -sum(ends) / 2 / unit)


class Cutter:
    def __init__(self, problem: Problem) -> None:
        assert problem.factoriser is not None
        self.problem, self.pencil = problem, problem.pencil
        self.pencil.face(negated=False)
        self.counter = Counter(problem, problem.factoriser)
        self.total = problem.rows - self.counter.normals.shape[1]

    @cached_property
    def least_size(self) -> float:
        """Of a row of A, beside its mass. Rounding moves an eigenvalue by a share of that."""
        sums, masses = self.pencil.row_scales(0), self.pencil.mass_rows.sums
        return float(np.min(sums[masses > 0] / masses[masses > 0]))

    def cut_above(self, point: float) -> Cut:
        """As little above the point as lets the count be trusted."""
        point = max(-FARTHEST, min(point, FARTHEST))
        move = ON_A_POINT * self.pencil.epsilon * max(abs(point), self.least_size)
        for _ in range(MOST_MOVES):
            if (below := self.counter.count_below(point + move)) is not None:
                return Cut(point + move, below)
            move *= MOVE_GROWTH
        raise SolveError

    def ends_of(self, interval: tuple[float, float]) -> tuple[Cut, Cut]:
        """An infinite end needs no factor."""
        low, high = (end / self.pencil.value_unit for end in interval)
        if low == -math.inf:
            self.pencil.require_finite_end()
        if high == math.inf and self.pencil.massless is not None:
            raise InfiniteError
        first = Cut(low, 0) if low == -math.inf else self.cut_above(low)
        last = Cut(high, self.total) if high == math.inf else self.cut_above(high)
        return first, last._replace(below=max(last.below, first.below))

    def tightened(self, low: Cut, high: Cut) -> tuple[Cut, Cut]:
        """Move an end that lies beyond the whole spectrum nearer to it."""
        if low.below == 0:
            low = self.outermost(low, high.point if high.point < math.inf else 0, -1)
        if high.below == self.total:
            high = self.outermost(high, low.point, 1)
        return low, high

    def outermost(self, end: Cut, start: float, sign: int) -> Cut:
        step = 1.01 * max(abs(start), 1e-3 * self.least_size)
        while sign * (start + sign * step) < min(sign * end.point, FARTHEST):
            if (cut := self.cut_above(start + sign * step)).below == end.below:
                return cut
            step *= 8
        if math.isinf(end.point):
            raise InfiniteError
        return end

    def slices(
        self, low: Cut, high: Cut, size: int, idle: int = 0, side: int = 0
    ) -> Iterator[Slice]:
        """Ascending. The factoriser still holds the factor at the shift of each, when it is given.

        `idle` cuts in a row have left all the eigenvalues on one side, the last on this `side`.
        """
        count, width = high.below - low.below, high.point - low.point
        if count <= 0:
            return
        middle = self.cut_above(low.point + MIDDLE * width)
        if not low.point < middle.point < high.point:
            yield Slice(low, high, low.point + MIDDLE * width)
            return
        left = middle.below - low.below
        new_side = -1 if left >= count else 1 if left <= 0 else 0
        # After a turn, the neighbours on both sides are at least the slice's width away.
        is_good = min(left, count - left) >= LEAST_SHARE * count or new_side * side < 0
        is_cluster = idle >= MOST_IDLE_CUTS or width < NARROWEST * abs(middle.point)
        if (is_good and count <= LARGEST_SLICE * size) or is_cluster:
            yield Slice(low, high, middle.point)
        elif not new_side:
            yield from self.slices(low, middle, size)
            yield from self.slices(middle, high, size)
        else:
            edge = low if new_side < 0 else high
            if new_side == side and idle >= 2:  # they hug that edge, so leap towards it
                share = 0.5**2 ** min(idle - 1, 4)
                nearer = self.cut_above(edge.point + share * (middle.point - edge.point))
                is_inside = (nearer.point - edge.point) * (middle.point - nearer.point) > 0
                middle = nearer if is_inside and nearer.below == middle.below else middle
            low, high = (low, middle) if new_side < 0 else (middle, high)
            yield from self.slices(low, high, size, idle + 1, new_side)

    def holding_the_wanted(self) -> tuple[Cut, Cut] | None:
        """For the k lowest or nearest pairs: ends that hold few more, unless none can be found."""
        problem, k = self.problem, self.problem.k
        is_end = problem.target.is_an_end
        if is_end:
            origin = 0.0 if problem.looks_stiff else gershgorin_bound(self.pencil)
        else:
            origin = problem.scaled_target.pole
        radius = (abs(problem.sample[0] - origin) + problem.sample[1]) * k / problem.rows
        if not 0 < radius < math.inf:
            return None
        low = self.cut_above(origin - 1e-3 * radius) if is_end else None
        if low is not None and low.below:
            return None
        short, long, goal = (0.0, 0), (math.inf, 0), (1 + SPARE / 2) * k
        for _ in range(MOST_RADII):
            ends = low or self.cut_above(origin - radius), self.cut_above(origin + radius)
            count = ends[1].below - ends[0].below
            if k <= count <= (1 + SPARE) * k:
                return ends
            short, long = ((radius, count), long) if count < k else (short, (radius, count))
            if short[1] and long[1]:  # the count is taken for a power of the radius
                share = math.log(goal / short[1]) / math.log(long[1] / short[1])
                radius = short[0] * (long[0] / short[0]) ** min(max(share, 0.02), 0.98)
            else:
                radius *= min(max(goal / max(count, 1), 0.03), 30)
                radius = radius if short[0] < radius < long[0] else (short[0] + long[0]) / 2
        return None
