from rcg._arrays import Array
from rcg._minimize.curvature.conjugate import ConjugateDirections

class NewtonStep(ConjugateDirections):
    fall: float
    outlook: float
    noise_fall: float
    is_complete: bool
    is_gaining: bool
    step: Array
    slide: Array | None
    slide_slope: float
    residual_norm: float
    least: float
    def begin(
        self,
        gradient: Array,
        negligible_slope: float,
        negligible_fall: float,
        keep_orthogonal: bool,
    ) -> None: ...
    def solve(self, limit: int, enough: float = ...) -> None: ...

class CurvatureProbe(ConjugateDirections):
    softest: Array | None
    least: float
    blur: float
    is_definite: bool
    def solve(
        self, b: Array, shift: float, allowance: int, limit: int, is_strict: bool
    ) -> None: ...
