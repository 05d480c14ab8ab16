"""SciPy's robust losses. Each maps z = r² to ρ(z), ρ′(z) and ρ″(z)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rcg._arrays import Array, read_array
from rcg._minimize.vectors import dot
from rcg._names import choose
from rcg._options import as_real

Triple = tuple[Array, Array, Array]


def soft_l1(z: Array) -> Triple:
    root = np.sqrt(1 + z)
    return 2 * z / (root + 1), 1 / root, -0.5 / root / (1 + z)


def huber(z: Array) -> Triple:
    root = np.sqrt(np.maximum(z, 1))
    return np.where(z > 1, 2 * root - 1, z), 1 / root, np.where(z > 1, -0.5 / root**3, 0)


def cauchy(z: Array) -> Triple:
    slope = 1 / (1 + z)
    return np.log1p(z), slope, -(slope**2)


def arctan(z: Array) -> Triple:
    slope = 1 / (1 + z**2)
    return np.arctan(z), slope, -2 * z * slope**2


LOSSES: dict[str, Callable[[Array], Triple] | None] = {
    "linear": None,
    "soft_l1": soft_l1,
    "huber": huber,
    "cauchy": cauchy,
    "arctan": arctan,
}


class Loss:
    """The cost ½C²·Σρ(r²/C²), where C is `f_scale`."""

    def __init__(self, loss: Any, f_scale: Any) -> None:
        self.rho = loss if callable(loss) else choose("loss", loss, LOSSES)
        self.scale, self.is_linear = as_real("f_scale", f_scale), self.rho is None
        if not 0 < self.scale < math.inf:
            raise ValueError(f"f_scale must be positive and finite, not {f_scale!r}.")

    def triple(self, r: Array) -> tuple[Array, Array]:
        assert self.rho is not None
        with np.errstate(all="ignore"):
            z = (r / self.scale) ** 2
            triple = read_array(self.rho(z.copy()), "The result of loss")
        if triple.dtype.kind == "c":
            raise TypeError("The result of loss must be real.")
        if triple.shape != (3, len(r)):
            raise ValueError(
                f"loss must return ρ and its two derivatives, in shape {(3, len(r))}, not "
                f"{triple.shape}."
            )
        return z, triple

    def value(self, r: Array) -> float:
        if self.is_linear or not np.isfinite(r).all():
            return dot(r, r) / 2
        return self.scale**2 * float(self.triple(r)[1][0].sum()) / 2

    def derivatives(self, r: Array) -> tuple[Array, Array] | None:
        """The cost's slope in each residual divided by that residual, and its curvature there."""
        if self.is_linear:
            return None
        z, (_, first, second) = self.triple(r)
        with np.errstate(all="ignore"):
            return first, first + 2 * np.nan_to_num(second * z)
