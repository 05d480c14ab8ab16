from rcg._arrays import Array
from rcg._minimize.curvature.conjugate import ConjugateDirections

class NewtonStep(ConjugateDirections):
    fall: float
    noise_fall: float
    is_complete: bool
    step: Array
    slide: Array | None
    slide_slope: float
    least: float
    def solve(self, negligible_slope: float, limit: int, keep_orthogonal: bool) -> None: ...

class Look(ConjugateDirections):
    softest: Array | None
    least: float
    blur: float
    is_definite: bool
    def solve(self, b: Array, shift: float, allowance: int, limit: int) -> None: ...
