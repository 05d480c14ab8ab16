"""What a check returns. Pickles name this module, so it must not move."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Verdict:
    """True in a condition if the check passed; prints as its message."""

    ok: bool
    message: str

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True)
class MinimumVerdict(Verdict):
    """With the lowest eigenvalue of the Riemannian Hessian, and its unit tangent vector."""

    curvature: float
    direction: Any = field(compare=False, repr=False)
