"""Compare a Jacobian with differences of the residuals.

Each row counts as much as it does in the gradient, so a kink in a residual that is 0 does no harm.
"""

import math

import numpy as np

from rcg._arrays import Array
from rcg._minimize.squares.model import GaussNewtonModel
from rcg._minimize.vectors import norm

SHARES = 10.0 ** -np.arange(2, 10)  # of each coordinate's reach
AGREEMENT = 1e3  # times the error that a forward difference has at best
MARGIN = 10


class Agreement:
    def __init__(self, model: GaussNewtonModel) -> None:
        self.model, self.here, self.coordinates = model, model.linearisation, model.coordinates
        self.epsilon = model.squares.residuals.epsilon
        # Every coordinate shall change the residuals about equally.
        sizes = np.minimum(
            model.reaches,
            np.median(model.reaches * np.sqrt(model.weights)) * 1e3 / np.sqrt(model.weights),
        )
        signs = model.rng.choice([-1, 1], len(sizes)) * model.rng.uniform(0.5, 1, len(sizes))
        self.direction = self.coordinates.confined(sizes * signs)

    def at(self, c: Array) -> Array:
        y = self.coordinates.moved(c)
        return np.full_like(self.here.r, np.nan) if y is None else self.model.squares.residuals(y)

    def claimed(self, c: Array) -> Array:
        return np.ravel(self.here.jacobian @ self.coordinates.to_tangent(c))

    def size(self, change: Array) -> float:
        with np.errstate(all="ignore"):
            return norm(self.here.slopes * change)

    def yardstick(self, change: Array) -> float:
        """At a stationary point, the rows that count may be the very ones that do not change."""
        typical = norm(self.here.slopes) * norm(change) / math.sqrt(len(change))
        return max(self.size(change), typical)

    def is_close(self) -> bool:
        """By one more call."""
        share = 4 * math.sqrt(self.epsilon)
        c = share * self.direction
        claimed = self.claimed(c)
        allowed = min(AGREEMENT * math.sqrt(self.epsilon), 0.01) * self.yardstick(claimed)
        allowed += MARGIN * self.epsilon * self.size(self.here.terms)
        return self.size(self.at(c) - self.here.r - claimed) <= allowed

    def slopes(self, c: Array, share: float) -> Array:
        ahead, behind = self.at(share * c), self.at(-share * c)
        with np.errstate(all="ignore"):
            return (ahead - behind) / (2 * share)

    def fault(self) -> str | None:
        """Where the Jacobian is wrong beyond doubt, if anywhere."""
        claimed, best, doubt = self.claimed(self.direction), SHARES[0], math.inf
        allowed = max(1e-6, 100 * self.model.precision)
        measured = last = self.slopes(self.direction, best)
        for share in SHARES[1:]:
            estimate = self.slopes(self.direction, share)
            if self.size(estimate - claimed) <= allowed * self.yardstick(claimed):
                return None
            if self.size(estimate) > 0 and (gap := self.size(estimate - last)) < doubt:
                best, measured, doubt = share, estimate, gap
            last = estimate
        doubt += self.epsilon * self.size(self.here.terms) / best
        if not self.size(measured - claimed) > MARGIN * doubt + allowed * self.yardstick(claimed):
            return None
        if self.size(measured + claimed) <= MARGIN * doubt + allowed * self.yardstick(claimed):
            return "it has the wrong sign"
        return self.located(int(np.argmax(np.abs(self.here.slopes * (measured - claimed)))), best)

    def located(self, row: int, share: float) -> str:
        """Halve the pieces of the point until one is left that the row's error lies in."""
        pieces = self.coordinates.pieces
        low, high = 0, len(pieces.sizes)

        def compare(first: int, last: int) -> tuple[float, float]:
            c = self.direction * ((first <= pieces.of_coordinate) & (pieces.of_coordinate < last))
            return self.claimed(c)[row], self.slopes(c, share)[row]

        while high - low > 1:
            middle = (low + high) // 2
            errors = [abs(np.subtract(*compare(*half))) for half in ((low, middle), (middle, high))]
            low, high = (low, middle) if errors[0] >= errors[1] else (middle, high)
        order = slice(None) if pieces.public_order is None else pieces.public_order
        columns = np.flatnonzero(pieces.of_entry[order] == low)
        if len(columns) > 1:
            return f"row {row} is wrong in the columns from {columns[0]} to {columns[-1]}"
        step = self.coordinates.to_tangent(self.direction)[pieces.of_entry == low][0]
        claimed, measured = np.divide(compare(low, high), step)
        return (
            f"its entry ({row}, {columns[0]}) is {claimed:.6g}, but differences give {measured:.6g}"
        )
