from numpy.typing import ArrayLike

from rcg._arrays import Array

class Envelope:
    lower: Array
    upper: Array
    weights: Array
    pairs: Array
    multipliers: Array
    penalties: Array
    slopes: Array
    targets: Array
    gaps: Array
    curvatures: Array
    value: float
    energy: float
    def __init__(
        self, lower: Array, upper: Array, weights: ArrayLike = 0.0, pairs: ArrayLike = ()
    ) -> None: ...
    def assign(self, multipliers: ArrayLike, penalties: ArrayLike) -> None: ...
    def limit(self, lower: Array, upper: Array) -> None: ...
    def at(self, c: Array) -> float: ...
