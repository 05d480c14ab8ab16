"""A LinearOperator's own matmat, once it has been seen to agree with its matvec."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from rcg._arrays import Array, read_array
from rcg._operators.inputs.products import CheckedProduct, RescaledProduct
from rcg._runtime.team import Team

AGREEMENT = 1e3  # roundings


def has_own_matmat(source: Any) -> bool:
    """SciPy's stand-in hands matvec columns of shape (n, 1), which many do not expect."""
    return (
        isinstance(source, LinearOperator)
        and type(source)._matmat is not LinearOperator._matmat
        and getattr(source, "_CustomLinearOperator__matmat_impl", True) is not None
    )


class BlockForm:
    """A sum or product of operators may hide that stand-in, so the first block is a trial."""

    def __init__(
        self, source: LinearOperator, single: CheckedProduct, rescaled: RescaledProduct, team: Team
    ) -> None:
        self.source, self.single, self.rescaled, self.team = source, single, rescaled, team
        self.is_trusted: bool | None = None

    def __call__(self, vectors: Array) -> Array | None:
        needs_care = self.single.real_only and vectors.dtype.kind == "c"
        if self.is_trusted is False or self.rescaled.is_active or needs_care:
            return None
        if self.team.max(float(not np.isfinite(vectors).all())):
            return None
        if self.is_trusted:
            return self.team.guard(self.multiply)(vectors)
        wanted = self.rescaled(vectors[-1].copy())
        try:
            products = self.multiply(vectors)
            error = np.abs(products[-1] - wanted).max(initial=0)
            agrees = error <= AGREEMENT * self.single.precision * np.abs(wanted).max(initial=0)
        except Exception:  # matvec will raise it again if it is more than a matter of shapes
            agrees = False
        self.is_trusted = not self.team.max(float(not agrees))
        return products if self.is_trusted else None

    def multiply(self, vectors: Array) -> Array:
        name, columns = self.single.name, np.array(vectors.T, order="C")
        products = read_array(self.source.matmat(columns), f"The product with {name}")
        if products.shape != columns.shape:
            raise ValueError(f"{name} returned shape {products.shape} for shape {columns.shape}.")
        return products.T.astype(vectors.dtype, casting="same_kind", copy=False)
