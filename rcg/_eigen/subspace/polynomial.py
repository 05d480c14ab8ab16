"""Grow the basis by a Chebyshev polynomial in the matrix, applied to each residual.

For a Ritz pair (θ, x), the new vector w makes x − w = p(A)x / p(θ), where p is least on the
spectrum beyond the block. As w is only a correction, single precision serves.
"""

import math

import numpy as np

from rcg._arrays import Array
from rcg._eigen.factor.planner import FORESIGHT
from rcg._eigen.preconditioners.preconditioner import Preconditioner
from rcg._eigen.subspace.expansion import Expansion
from rcg._eigen.subspace.judge import Judge
from rcg._eigen.subspace.scaled import ScaledPencil
from rcg._eigen.subspace.space import Space

# These are logarithms: of the gain that one step aims at, at most and at least, and of how much
# more it may amplify the lowest pair than the last wanted one, whose digits that costs.
MOST_GAIN, LEAST_GAIN, MOST_SPREAD = 11.0, 2.5, 17.0
FIRST_DEGREE, DEGREE_GROWTH, MOST_DEGREE = 16, 2.5, 600
USUAL_STEPS = 8  # a longer run gains less than its degrees promise
CLUSTERED = 0.05  # a gap to the block's edge, as a share of the one that the other values suggest


def block_size(k: int, lanes: int) -> int:
    """With guard vectors, in whole panels where that does not take too much memory."""
    return min(-(-(k + max(3, k // 4)) // lanes) * lanes, 2 * k + 2)


class Polynomial(Expansion):
    scaled: ScaledPencil

    def __init__(self, space: Space, judge: Judge, k: int, diagonal: Preconditioner) -> None:
        super().__init__(space, judge, k)
        self.diagonal = diagonal
        self.favours_the_lowest = type(diagonal) is Preconditioner
        self.fresh = self.lanes = 4 if space.pencil.matrix.is_complex else 8
        self.degree, self.most_degree, self.steps, self.degrees = 1, FIRST_DEGREE, 0, 0
        self.is_held_back = False  # the degree is too low to do without conjugacy
        self.gap = 0.0
        self.lowest = math.inf  # of the constraints
        self.starts = self.keep = block_size(k, self.lanes)
        self.resize()

    def resize(self) -> None:
        self.room, self.capacity = self.keep, (2 + self.is_held_back) * self.keep

    def work_of(self, degree: float, count: int) -> float:
        length = self.space.pencil.matrix.length
        step = count * (0.15 * self.products + 0.7 * length)
        return 2e6 + degree * step + count * (0.8 * self.products + length * (30 + 2 * self.keep))

    def begin(self, given: int) -> None:
        self.space.reserve(3 * self.keep)  # what is never written takes no memory
        self.add_random(self.keep - given)

    def add_random(self, count: int) -> None:
        if count > 0:
            self.space.random.scramble(self.space.free(count))
            self.diagonal.precondition(self.space.free(count), self.space.team)
            self.space.append(count)

    def window(self, done: int, wanted: int) -> range:
        return range(done, min(self.keep, self.space.size))

    def moving(self, done: int) -> range:
        return range(done, self.keep if self.is_held_back else done)

    def plan(self, pairs: range, wanted: int) -> float:
        """Choose the degree, and the interval [gap, top] to damp for the last wanted pair."""
        space, values, last = self.space, self.space.values, self.space.values[wanted - 1]
        self.steps += 1
        if self.diagonal.hear(values[0]) or self.steps == 1 or self.scaled.is_stale(values[0]):
            weights = self.diagonal.current_weights(space.pencil.matrix.length)
            self.scaled = ScaledPencil(space, weights, values[0])
        scaled = self.scaled
        self.mass = mass = scaled.mass_at(wanted - 1)
        top = float(scaled.tops(np.array(last)))
        if scaled.is_uniform:
            top = max(top, mass * (values[-1] - last))
        below = mass * (last - min(values[0], self.lowest))
        below = max(below, mass * (last - scaled.shift) - scaled.lowest)
        if not top > 0:  # Lanczos saw nothing above the block
            self.widen()
            top = abs(top) + below + 1e-6
        self.top, self.gap = top, mass * (self.edge(pairs, wanted) - last)

        excess = float(self.judge.excess(range(pairs.start, wanted)).max()) + 1.5
        rate = max(float(rates(self.gap, top)), 1e-9)
        spread = max(float(rates(self.gap + below, top + below)) - rate, 1e-9)
        degree = min(min(max(excess, LEAST_GAIN), MOST_GAIN) / rate, self.most_degree)
        self.is_held_back = self.steps > 2 and (
            degree * spread > MOST_SPREAD or degree == MOST_DEGREE or self.steps > USUAL_STEPS
        )
        self.degree = degree = math.ceil(min(degree, MOST_SPREAD / spread))
        self.most_degree = min(max(int(DEGREE_GROWTH * degree), self.most_degree), MOST_DEGREE)
        if degree * rate < LEAST_GAIN and degree * spread < MOST_SPREAD / 2:
            self.gap = top * math.tanh(LEAST_GAIN / degree / 2) ** 2

        self.degrees += degree
        to_come = min(excess / rate, FORESIGHT * self.degrees)
        steps = max(excess / MOST_GAIN + 1, self.steps if self.is_held_back else 0)
        return steps * self.work_of(to_come / steps, len(pairs))

    def expand(self, residuals: Array, pairs: range, wanted: int) -> float:
        space, scaled, values = self.space, self.scaled, self.space.values[pairs]
        offsets = self.mass * (space.values[wanted - 1] - values)
        tops = np.maximum(scaled.tops(values), self.top + np.minimum(offsets, 0))
        tops = np.maximum(tops, self.top / 2)
        steps = recurrence(np.clip(self.gap + offsets, 0, 0.9 * tops), tops, self.degree)
        norms = self.judge.residuals[pairs] * scaled.scales.max() + 1e-300
        scaled.recurrence.run(residuals, norms, values, steps, space.is_overdue)
        space.pencil.matrix.count_products((self.degree - 1) * len(pairs))
        if self.is_one_cluster(pairs.start):
            space.correct(pairs.start, residuals * norms[:, None])
        else:
            space.append(len(pairs))
        self.resize()
        return self.work_of(self.degree, len(pairs))

    def edge(self, pairs: range, wanted: int) -> float:
        """Where the polynomial starts to damp. The block grows if a cluster crosses its edge."""
        values, size = self.space.values, pairs.stop
        last, edge = values[wanted - 1], values[size - 1]
        if self.is_one_cluster(pairs.start):  # any of its vectors will do, so damp only the rest
            distinct = values[values > edge + self.resolution(pairs.start)]
            return distinct[0] if len(distinct) else last + self.gap / self.mass / 2
        beyond = values[min(size + size // 8, len(values) - 1)]
        usual = (edge - values[0]) * (size - wanted) / size
        if self.steps > 3 and (edge - last < CLUSTERED * usual or self.degree == MOST_DEGREE):
            self.keep = max(self.keep, min(self.keep + self.lanes, 2 * (self.k + 8)))
        return beyond if edge - last < CLUSTERED**2 * (beyond - last) else edge

    def widen(self) -> None:
        """An eigenvalue above the bound would have been amplified most of all."""
        if self.steps:
            self.scaled.top += 0.5 * abs(self.scaled.top) + 0.1


def rates(gap: Array | float, top: Array | float) -> Array:
    """How fast a Chebyshev polynomial for [gap, top] grows at 0, for each degree."""
    return 2 * np.arctanh(np.sqrt(np.clip(gap / np.maximum(top, 1e-300), 0, 0.99)))


def recurrence(bottoms: Array, tops: Array, degree: int) -> Array:
    """Return keep, forget and descend of chebyshev.h, for each step and each interval."""
    decay = np.exp(-rates(bottoms, tops))
    powers = 1 + decay ** (2 * np.arange(degree + 1)[:, None])
    ratios = decay * powers[:-1] / powers[1:]  # of one Chebyshev polynomial to the next, at 0
    steps = np.zeros((degree, 3, len(tops)))
    steps[1:, 0] = (1 + ratios[1:] * ratios[:-1]).astype(np.float32)
    steps[1:, 1] = steps[1:, 0] - 1  # exactly, or the recurrence would drift
    steps[:, 2] = 4 * ratios / (tops - bottoms)
    steps[0, 2] /= 2
    return steps
