"""Grow the basis by a Lanczos sequence of narrow panels, in A or in (A − σB)⁻¹B.

All the residuals then lie in the span of one panel, so a step from any of them serves every pair.
"""

import math
from abc import abstractmethod

import numpy as np

from rcg._arrays import Array
from rcg._eigen.factor.planner import FORESIGHT, Planner
from rcg._eigen.subspace.expansion import Expansion
from rcg._eigen.subspace.judge import Judge
from rcg._eigen.subspace.space import Space
from rcg._operators.callback import CallbackOperator
from rcg._operators.dense import DenseOperator

# Where the spectrum decays, a run takes so many vectors for each pair, and so many panels more.
VECTORS_PER_PAIR, EXTRA_PANELS = 2.4, 9
FIRST_RATE, LEAST_RATE = 2.5, 0.1  # the logarithm of what a panel gains, once the basis is large
MOST_RESTARTS = 40  # a run this long needs the conjugacy that each of them loses
LEAST_WIDE_ROWS = 700  # four dense products cost as much as one, and here outweigh the rest
LOOK_DEPTH = 8  # an extra pair gains little at first, and then all at once
SETTLING_STEPS = 2  # on the start alone


class Lanczos(Expansion):
    work: float  # of one panel

    def __init__(self, space: Space, judge: Judge, k: int, width: int) -> None:
        """A wider panel is cheaper for each vector, but needs more vectors."""
        super().__init__(space, judge, k)
        self.starts = self.fresh = self.width = width
        self.keep = k + 1 + max(2 * width, k // 3)
        self.room = k + width
        self.capacity = max(int(6.4 * (k + 8)) - k, self.keep + self.room + width)
        self.capacity = min(self.capacity, space.dimension - width)
        self.rate, self.excess, self.depth, self.panels = FIRST_RATE, 0.0, 0, 0
        self.expected_panels = VECTORS_PER_PAIR * k / width + EXTRA_PANELS
        # Beyond the operator: four passes over a basis of the average size.
        self.work = 3e5 + width * space.pencil.matrix.length * (15 + 0.7 * (k + 15))

    @abstractmethod
    def successors(self, images: Array, out: Array) -> None:
        """Write the next panel, given B times the last."""

    def begin(self, given: int) -> None:
        """Fold what the basis holds into one panel: other vectors would break the sequence."""
        space, width = self.space, self.width
        space.reserve(self.capacity, max(self.k - self.room, 0) + 1)
        if given > width:
            mixtures = np.random.default_rng(given).standard_normal((given, width))
            space.rotate(np.linalg.qr(mixtures)[0])
        self.settle()
        panels = min(self.expected_panels - 2, (self.capacity - self.k - width) / width)
        self.extend(space.images(space.pencil.mass, 0, width), int(panels) - 1)

    def settle(self) -> None:
        """Complete the first panel."""
        super().add_random(self.width - self.space.size)

    def window(self, done: int, wanted: int) -> range:
        """A whole panel, even if fewer are left: a narrower sequence would gain far less."""
        return range(done, min(max(wanted, done + self.width), self.keep, self.space.size))

    def add_random(self, count: int) -> None:
        self.excess = math.inf  # the next pair's says nothing of the rate
        self.extend(self.start_from(self.space.random.scramble(self.space.blank(count))), 4)

    def start_from(self, residuals: Array) -> Array:
        """Add a panel, and return B times it."""
        self.space.free(len(residuals))[:] = residuals
        return self.admit(len(residuals))

    def admit(self, count: int, recent: Array | None = None) -> Array:
        space = self.space
        images = space.append(count, recent)
        if images is None:
            return space.images(space.pencil.mass, space.size - count, space.size)
        return images

    def extend(self, newest: Array, panels: int) -> None:
        """`newest` is B times the last panel."""
        space, earlier, count = self.space, newest[:0], len(newest)
        for _ in range(panels):
            if space.is_overdue() and space.size > self.k:
                break
            self.successors(newest, space.free(count))
            if space.pencil.mass is None:
                recent = space.vectors[space.size - count - len(earlier) : space.size]
            else:
                recent = np.concatenate([earlier, newest])
            earlier, newest = newest, self.admit(count, recent)

    def plan(self, pairs: range, wanted: int) -> float:
        excess = float(self.judge.excess(range(pairs.start, wanted)).max())
        if (
            self.depth and excess > 2 and self.excess < math.inf
        ):  # near the floor, a gain says nothing of the rate
            self.rate = max((self.excess - excess) / self.depth, LEAST_RATE)
        panels = (excess + 0.5) / self.rate
        room = (self.capacity - self.space.size) // self.width
        self.excess, self.depth = excess, min(math.ceil(panels), room)
        self.depth = max(self.depth if wanted == self.k else min(self.depth, LOOK_DEPTH), 1)
        self.panels += self.depth
        return min(panels, FORESIGHT * self.panels) * self.work

    def expand(self, residuals: Array, pairs: range, wanted: int) -> float:
        # The largest residuals hold the least rounding.
        priorities = np.full(len(pairs), math.inf)
        priorities[: wanted - pairs.start] = self.judge.excess(range(pairs.start, wanted))
        worst = np.argsort(-priorities, kind="stable")[: self.width]
        self.extend(self.start_from(residuals[worst]), self.depth - 1)
        return self.depth * self.work


class Plain(Lanczos):
    """For a dense A or an operator, without B. A dense product is quicker for several vectors."""

    def __init__(self, space: Space, judge: Judge, k: int) -> None:
        matrix = space.pencil.matrix
        is_real, is_dense = not matrix.is_complex, isinstance(matrix, DenseOperator)
        has_panels = is_dense or (isinstance(matrix, CallbackOperator) and matrix.has_cheap_blocks)
        is_wide = k >= 20 or (is_real and space.dimension >= LEAST_WIDE_ROWS)
        super().__init__(space, judge, k, 1 if not has_panels else 4 if is_wide else 2)
        if not has_panels:  # its images are kept too, and no matrix dwarfs them
            self.capacity, self.room = int(2.3 * k) + 25, 4
            self.keep = k + 1 + (self.capacity - k) // 3
        self.most_panels = math.inf if is_dense else MOST_RESTARTS * (self.capacity - self.keep)
        self.work += 0.5 * (self.width + 1) * self.products

    @property
    def is_crawling(self) -> bool:
        return self.panels > self.most_panels and self.rate <= LEAST_RATE

    def successors(self, images: Array, out: Array) -> None:
        space = self.space
        out[:] = space.images(space.pencil.matrix, space.size - len(out), space.size)


class Inverted(Lanczos):
    """With the planner's factor, once it has one."""

    def __init__(self, space: Space, judge: Judge, k: int, planner: Planner) -> None:
        is_complex = space.pencil.matrix.is_complex
        super().__init__(space, judge, k, 2 if is_complex or k < 20 else 3)
        self.planner = planner
        self.solves = 1.0 if is_complex else 1.8  # of one vector, that cost as much as a panel
        self.work += 1.3 * self.width * self.products + self.solves * planner.solve_work

    def successors(self, images: Array, out: Array) -> None:
        assert self.planner.factor is not None
        out[:] = images
        self.planner.factor.precondition(out, self.space.team)

    def start_from(self, residuals: Array) -> Array:
        self.successors(residuals, self.space.free(len(residuals)))
        return self.admit(len(residuals))

    def settle(self) -> None:
        """A solve is inexact where it magnifies most, so a null vector must be set apart first."""
        space, width = self.space, self.width
        space.random.scramble(space.vectors[space.size : width])
        for _ in range(SETTLING_STEPS):
            space.size = space.projected = 0
            self.start_from(space.times(space.pencil.mass, space.vectors[:width]))
        space.ritz()
        space.restart(width)

    def expand(self, residuals: Array, pairs: range, wanted: int) -> float:
        if not self.is_one_cluster(pairs.start):
            return super().expand(residuals, pairs, wanted)
        corrections = self.space.blank(wanted - pairs.start)
        self.successors(residuals[: len(corrections)], corrections)
        self.space.correct(pairs.start, corrections)  # a step of inverse iteration
        return len(corrections) / self.width * self.work

    def plan(self, pairs: range, wanted: int) -> float:
        if not self.depth:  # a distant shift crowds the pairs together
            values, shift = self.space.values, self.planner.shifts.current or 0.0
            share = (values[self.k] - values[0]) / abs(values[self.k] - shift)
            self.rate *= min(1, max(math.sqrt(share), LEAST_RATE))
        return super().plan(pairs, wanted)
