"""The side terms of a problem, seen as one vector c: the constraints' rows, then x's entries."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._minimize.constraints.blocks import Block, listed, read_block
from rcg._minimize.constraints.entries import read_entries
from rcg._minimize.constraints.envelope import Envelope
from rcg._minimize.constraints.lagrangian import DifferencedLagrangian, Lagrangian, Penalty
from rcg._minimize.constraints.rows import Rows
from rcg._minimize.costs.autodiff import LIBRARIES
from rcg._minimize.costs.cost import Function
from rcg._minimize.costs.differences import Differences
from rcg._minimize.models.coordinates import Pieces
from rcg._minimize.objective import Objective
from rcg._points import Point
from rcg.manifolds._base import Manifold
from rcg.manifolds._geometry import Geometry

BASIS_MARGIN = 1e4  # roundings by which a constraint may differ between two bases
ON_MANIFOLD = 1e-13  # of the largest entry


class SideTerms(NamedTuple):
    """As the caller wrote them."""

    bounds: Any
    constraints: list[Any]
    l1: Any
    library: str | None  # that the cost is written in


def side_terms(bounds: Any, constraints: Any, l1: Any, jac: Any) -> SideTerms | None:
    constraints = listed(constraints)
    if bounds is None and l1 is None and not constraints:
        return None
    is_library = isinstance(jac, str) and jac.lower() in LIBRARIES
    return SideTerms(bounds, constraints, l1, jac.lower() if is_library else None)


class Sides:
    def __init__(
        self, pieces: Pieces, blocks: list[Block], rows: Rows | None, entries: Envelope | None
    ) -> None:
        self.pieces, self.blocks, self.rows, self.entries = pieces, blocks, rows, entries
        self.penalty = Penalty(entries, rows, pieces.geometry.size)
        self.envelopes = ([] if rows is None else [rows.envelope]) + ([entries] if entries else [])
        self.row_count = 0 if rows is None else len(rows.terms)
        self.places = [slice(len(self.envelopes[0].lower)), slice(self.row_count, None)]
        del self.places[len(self.envelopes) :]
        self.lower, self.upper = self.gather("lower"), self.gather("upper")
        self.has_bounds = False  # the caller gave some, and so expects their multipliers

    def gather(self, name: str) -> Array:
        """A copy of one of the envelopes' arrays."""
        return np.concatenate([getattr(envelope, name) for envelope in self.envelopes])

    def assign(self, multipliers: Array, penalties: Array) -> None:
        for envelope, place in zip(self.envelopes, self.places, strict=True):
            envelope.assign(multipliers[place], penalties[place])

    def limit(self, lower: Array, upper: Array) -> None:
        """Change the envelopes' limits. `self.lower` and `self.upper` stay the caller's."""
        for envelope, place in zip(self.envelopes, self.places, strict=True):
            envelope.limit(lower[place], upper[place])

    def held_at(self, c: Array) -> Array:
        for envelope, place in zip(self.envelopes, self.places, strict=True):
            envelope.at(c[place])
        return self.gather("curvatures") > 0

    @property
    def energy(self) -> float:
        return sum(envelope.energy for envelope in self.envelopes)

    def pull(self, x: Array, y: Array) -> Array:
        """The gradient of y·c."""
        total = np.zeros_like(x) if self.entries is None else y[self.row_count :].copy()
        if self.rows is not None:
            for block, place in zip(self.blocks, self.rows.places, strict=True):
                total += block.pull(x, y[place])
        return total

    def values(self, x: Array) -> Array:
        parts = [] if self.rows is None else [self.rows.values(x)]
        return np.concatenate(parts if self.entries is None else [*parts, x])

    def evaluate(self, x: Array) -> float:
        """Bring the envelopes to x, and return their sum."""
        value = 0.0 if self.rows is None else self.rows.penalty(x)[0]
        return value if self.entries is None else value + self.entries.at(x)

    def violations(self, x: Array) -> Array:
        c = self.values(x)
        with np.errstate(invalid="ignore"):
            return np.maximum(np.maximum(self.lower - c, c - self.upper), 0)

    def l1_term(self, x: Array) -> float:
        if self.entries is None:
            return 0.0
        sizes, pairs = np.abs(x), self.entries.pairs
        sizes[pairs], sizes[pairs + 1] = np.hypot(x[pairs], x[pairs + 1]), 0
        return float(np.sum(self.entries.weights * sizes))

    def norms(self, x: Array, sizes: Array, rng: np.random.Generator) -> Array:
        """How far each c moves when x does, entry by entry, by each row of `sizes`."""
        parts = [] if self.rows is None else [self.rows.norms(x, sizes, rng)]
        return np.hstack(parts if self.entries is None else [*parts, sizes])

    def for_each_row(self, describe: Callable[[Block], Any], of_entries: Any) -> Array:
        counts = [len(block.lower) for block in self.blocks]
        values = [*map(describe, self.blocks), of_entries]
        return np.repeat(values, [*counts, len(self.lower) - self.row_count])

    @cached_property
    def is_linear(self) -> Array:
        return self.for_each_row(lambda block: block.is_linear, True)

    @property
    def is_convex(self) -> bool:
        return bool(self.is_linear.all()) and self.pieces.is_euclidean

    @property
    def has_only_l1(self) -> bool:
        return not (self.blocks or self.has_bounds)

    @property
    def epsilons(self) -> Array:
        return self.for_each_row(lambda block: block.value_epsilon, EPSILON)

    def within(self, lower: Array, upper: Array) -> "Sides":
        """The same c between other limits, and with no l1 term."""
        count = self.row_count
        rows = self.rows and Rows(self.blocks, lower[:count], upper[:count])
        entries = self.entries and Envelope(lower[count:], upper[count:])
        return Sides(self.pieces, self.blocks, rows, entries)

    def objective(self, cost: Function, derivative: Function, is_riemannian: bool) -> Objective:
        """The augmented Lagrangian of a cost."""
        geometry = self.pieces.geometry
        value = Lagrangian(cost, self.penalty)
        gradient: Function = value
        if isinstance(derivative, Differences):
            gradient = DifferencedLagrangian(cost, geometry, self.penalty)
        elif derivative is not cost:
            gradient = Lagrangian(derivative, self.penalty)
        return Objective(geometry, value, gradient, is_riemannian)

    def split(self, y: Array, x: Array) -> list[Array]:
        """The multipliers of each constraint, and last of the bounds, less the l1 term's part."""
        y, count = y.copy(), self.row_count
        if self.entries is not None:
            w, own = self.entries.weights, y[count:]
            own -= np.where(x == 0, np.clip(own, -w, w), np.sign(x) * w)
            own[(x > self.entries.lower) & (x < self.entries.upper)] = 0
        # Only rounding can have given one the wrong sign.
        y = np.clip(
            y, np.where(self.lower > -np.inf, -np.inf, 0), np.where(self.upper < np.inf, np.inf, 0)
        )
        ends = np.cumsum([len(block.lower) for block in self.blocks], dtype=int)
        *parts, last = np.split(y, ends)
        multipliers = [
            part.reshape(block.shape) for part, block in zip(parts, self.blocks, strict=True)
        ]
        order = self.pieces.public_order
        return (
            [*multipliers, last if order is None else last[order]]
            if self.has_bounds
            else multipliers
        )

    def name_of(self, index: int) -> str:
        if index >= self.row_count:
            order, index = self.pieces.public_order, index - self.row_count
            entry = index if order is None else np.argmax(order == index)
            return f"the bound on entry {entry} of the flat point"
        assert self.rows is not None
        block, place = next(
            pair for pair in zip(self.blocks, self.rows.places, strict=True) if index < pair[1].stop
        )
        is_one = len(block.lower) == 1
        return block.name if is_one else f"row {index - place.start} of {block.name}"


def read_sides(
    terms: SideTerms,
    manifold: Manifold,
    geometry: Geometry,
    start: Point,
    has_time: Callable[[], bool],
    rng: np.random.Generator,
) -> tuple[Sides, Point]:
    """Return them, and the start, moved within the bounds if the manifold allows that."""
    layout = geometry.layout
    x = layout.flatten(start, "x0")
    pieces = Pieces(geometry, x, may_have_bases=False)
    entries = read_entries(terms.bounds, terms.l1, manifold, start, pieces)
    if entries is not None:
        clipped = np.clip(x, entries.lower, entries.upper)
        if not np.array_equal(clipped, x) and is_on(manifold, geometry, clipped):
            x, start = clipped, layout.unflatten(clipped)
    blocks = [
        read_block(constraint, f"constraints[{i}]", pieces, x, terms.library, has_time)
        for i, constraint in enumerate(terms.constraints)
    ]
    rows = None
    if any(len(block.lower) for block in blocks):
        lower, upper = np.hstack([(block.lower, block.upper) for block in blocks])
        rows = Rows(blocks, lower, upper)
    elif entries is None:  # only matrices without rows
        entries = Envelope(np.full(len(x), -np.inf), np.full(len(x), np.inf))
    sides = Sides(pieces, blocks, rows, entries)
    sides.has_bounds = terms.bounds is not None
    if (other := manifold._equivalent(start, rng)) is not start:
        refuse_basis_dependence(sides, x, layout.flatten(other, "x"), rng)
    return sides, start


def is_on(manifold: Manifold, geometry: Geometry, x: Array) -> bool:
    try:
        placed = geometry.layout.flatten(manifold._place(geometry.layout.unflatten(x), "x"), "x")
    except ValueError:
        return False
    return bool(np.abs(placed - x).max() <= ON_MANIFOLD * np.abs(x).max())


def refuse_basis_dependence(sides: Sides, x: Array, other: Array, rng: np.random.Generator) -> None:
    c, (terms,) = sides.values(x), sides.norms(x, np.full((1, len(x)), np.abs(x).max()), rng)
    change = np.abs(sides.values(other) - c)
    matters = np.isfinite(sides.lower) | np.isfinite(sides.upper) | (sides.gather("weights") > 0)
    depends = matters & (change > BASIS_MARGIN * sides.epsilons * (terms + np.abs(c)))
    if depends.any():
        index = int(depends.argmax())
        culprit = sides.name_of(index) if index < sides.row_count else "A bound or an l1 term"
        raise ValueError(
            f"{culprit} differs between two bases of one subspace. On Grassmann it must depend on "
            "the span alone; otherwise use Stiefel."
        )
