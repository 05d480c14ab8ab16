"""The interface of the ways in which a basis grows, and the two simple ones."""

from abc import ABC, abstractmethod

import numpy as np
import scipy.linalg

from rcg._arrays import EPSILON, Array
from rcg._eigen.factor.planner import FORESIGHT
from rcg._eigen.preconditioners.preconditioner import Preconditioner
from rcg._eigen.subspace.judge import Judge
from rcg._eigen.subspace.space import BreakdownError, Space
from rcg._operators.entries import product_work


class Expansion(ABC):
    starts: int  # random vectors in a start that each get their chance; see completeness.py
    fresh: int  # so many are drawn for a second look
    keep: int  # Ritz vectors at a restart
    room: int  # free rows that a step needs
    capacity: int
    patience = 4  # steps without progress that mean a stall
    favours_the_lowest = True  # each step does, over all higher eigenvectors
    steps_each = 8  # of a single vector, that one of its steps is worth at least

    def __init__(self, space: Space, judge: Judge, k: int) -> None:
        self.space, self.judge, self.k = space, judge, k
        self.products = product_work(space.pencil.matrix) + product_work(space.pencil.mass)

    def begin(self, given: int) -> None:
        """Complete a start, whose first `given` vectors are in the basis."""
        self.space.reserve(self.capacity)
        self.add_random(self.k - given)

    def add_random(self, count: int) -> None:
        if count > 0:
            self.space.append_random(count)

    def window(self, done: int, wanted: int) -> range:
        """The pairs whose residuals the next step needs, if the first `done` have converged."""
        return range(done, wanted)

    def moving(self, done: int) -> range:
        """The pairs whose last step a restart should keep."""
        return range(0)

    def plan(self, pairs: range, wanted: int) -> float:
        """Prepare the next step, and return the work that seems to remain."""
        return 0

    @abstractmethod
    def expand(self, residuals: Array, pairs: range, wanted: int) -> float:
        """Step from the residuals of `pairs`, which lie in the free rows. Return the work."""

    def is_one_cluster(self, first: int) -> bool:
        """Does one eigenvalue fill the block from this pair on? Then a step must not search.

        Rayleigh–Ritz cannot choose among equal values, and mixes the worst vectors into the best.
        """
        values = self.space.values[: self.keep]
        return bool(values[-1] - values[first] <= self.resolution(first))

    def resolution(self, pair: int) -> float:
        """Ritz values that are nearer than this are equal but for rounding."""
        rounding = EPSILON * float(np.abs(self.space.values).max())
        return self.judge.margin * max(rounding, self.judge.uncertainty_of(pair))

    def widen(self) -> None:  # noqa: B027
        """The run has stalled. Doubt whatever was assumed of the spectrum."""

    def step_back(self) -> bool:
        """The run is stuck. Change to something safer, and say so, if there is anything."""
        return False


class Whole(Expansion):
    """The whole space in one step, by LAPACK, where k is not far below n."""

    patience = 1
    steps_each = 10**6

    def __init__(self, space: Space, judge: Judge, k: int) -> None:
        super().__init__(space, judge, k)
        self.starts = self.fresh = self.keep = self.room = k
        self.capacity, self.is_spent = 2 * k + 1, False

    def expand(self, residuals: Array, pairs: range, wanted: int) -> float:
        space, team, pencil = self.space, self.space.team, self.space.pencil
        if self.is_spent:
            raise BreakdownError
        self.is_spent = True
        units: Array = np.eye(team.all_rows, pencil.rows, -team.first_row, pencil.dtype)
        parts = space.times(pencil.matrix, units), space.times(pencil.mass, units)
        A, B, fixed = (np.hstack(team.gather(rows)).T for rows in (*parts, space.mass_constraints))
        del parts
        if not (np.isfinite(A).all() and np.isfinite(B).all()):
            raise BreakdownError
        if fixed.size:
            free = scipy.linalg.qr(fixed)[0][:, fixed.shape[1] :]
            A, B = (free.conj().T @ matrix @ free for matrix in (A, B))
        try:
            is_plain = pencil.mass is None
            whole = scipy.linalg.eigh(
                A, None if is_plain else B, check_finite=False, driver="evd" if is_plain else "gvd"
            )
        except scipy.linalg.LinAlgError as error:
            raise BreakdownError from error
        vectors = space.in_order(*whole)[1][:, : self.k]
        vectors = team.broadcast(free @ vectors if fixed.size else vectors)
        space.size = space.projected = 0
        space.free(self.k)[:] = vectors[team.first_row : team.first_row + pencil.rows].T
        space.append(self.k)
        return 0


class Davidson(Expansion):
    """One vector at a time into a large basis, which takes the fewest products (GD+k)."""

    starts = fresh = 1
    patience = 40
    steps_each = 1

    def __init__(self, space: Space, judge: Judge, k: int, preconditioner: Preconditioner) -> None:
        super().__init__(space, judge, k)
        self.preconditioner = preconditioner
        self.favours_the_lowest = type(preconditioner) is Preconditioner
        self.capacity = int(6.2 * (k + 8) / (1 + len(space.kept) + 0.1)) - k // 2
        self.capacity = min(self.capacity, 3 * (k + 8))
        self.keep = k + 1 + (self.capacity - k) // 3
        self.room = 2
        self.target, self.excess, self.spent = -1, 0.0, 0.0

    def add_random(self, count: int) -> None:
        if count > 0:
            self.space.random.scramble(self.space.free(count))
            if count > 1:  # a second look must not inherit the preconditioner's blind spots
                self.preconditioner.precondition(self.space.free(count), self.space.team)
            self.space.append(count)

    def window(self, done: int, wanted: int) -> range:
        return range(done, done + 1)

    def moving(self, done: int) -> range:
        return range(done, done + 1)

    def expand(self, residuals: Array, pairs: range, wanted: int) -> float:
        space, pencil, value = self.space, self.space.pencil, self.space.true_values[pairs.start]
        excess, size = float(self.judge.excess(pairs)[0]), space.size
        gain = self.excess - excess if self.target == pairs.start else 0
        self.target, self.excess = pairs.start, excess
        self.preconditioner.hear(space.values[0], gain)
        self.preconditioner.precondition(residuals[:1], space.team)
        space.append(1)
        # Without a preconditioner, a second step for the same θ loses nothing and saves a search.
        if self.preconditioner.name == "none":
            images = (space.images(part, size, size + 1) for part in (pencil.matrix, pencil.mass))
            space.free(1)[:] = next(images) - value * next(images)
            space.append(1)
        work = (space.size - size) * (self.products + 3e5 + 0.5 * pencil.matrix.length * space.size)
        self.spent += work
        return work

    def plan(self, pairs: range, wanted: int) -> float:
        return self.spent * min(FORESIGHT, (wanted - pairs.start) / (pairs.start + 0.5 * wanted))

    def step_back(self) -> bool:
        return self.preconditioner.step_back()
