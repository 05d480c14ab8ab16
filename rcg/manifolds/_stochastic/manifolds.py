"""Doubly stochastic matrices."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from rcg._arrays import Array
from rcg._points import Point
from rcg.manifolds._built_in import BuiltIn, as_size
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._lift import SMALLEST, Lift, Preconditioner
from rcg.manifolds._positive.manifolds import SquareLift, raise_zero_shares, require_positive
from rcg.manifolds._stochastic.geometry import Marginals, RootGeometry, StochasticGeometry

REVIVED_ENTRY = 1e-8  # its root is well above the steps of differences, which measure curvature


class Balanced(BuiltIn):
    def __init__(self, n: int) -> None:
        n = as_size("n", n)
        self._describe((n,), (n, n))
        self.dim = (n - 1) ** 2


class DoublyStochastic(Balanced):
    """Square matrices of positive entries, whose rows and columns each sum to 1.

    The metric is Fisher's, ⟨U, V⟩ = Σ UᵢⱼVᵢⱼ/Xᵢⱼ (Douik and Hassibi, 2019). The retraction is
    (X + U/2)²/X, entry by entry, with its rows and columns then scaled to sum to 1. A start,
    which may hold zeros, is scaled likewise. A minimum with zeros, such as a permutation matrix, is
    returned a rounding error inside the set. A step takes of the order of n³ operations.

    Parameters
    ----------
    n : int
        The number of rows and of columns.

    Examples
    --------
    >>> import rcg
    >>> swaps = rcg.manifolds.DoublyStochastic(2)
    >>> rcg.minimize(lambda X: X[0, 0], None, swaps).x.round(6)
    array([[0., 1.],
           [1., 0.]])
    """

    def _compiled_geometry(self, x: Point) -> Geometry:
        return StochasticGeometry(self._layout())

    def _from_gaussian(self, gaussian: Array) -> Array:
        return balanced(np.exp(gaussian / 2), "The random point")

    def _off_edge(self, x: Array) -> Array:
        return raise_zero_shares(x)

    def _nearest(self, x: Array, name: str) -> Array:
        return balanced(require_positive(x, name), name)

    def _lift(self) -> Lift | None:
        return RootLift(Roots(*self._arguments)) if self._has_our_geometry() else None


class Roots(Balanced):
    """The Y, of any signs, for which Y∘Y is doubly stochastic. The metric is the Euclidean one."""

    def _compiled_geometry(self, x: Point) -> Geometry:
        return RootGeometry(self._layout())

    def _has_our_geometry(self) -> bool:
        return True

    def _nearest(self, x: Array, name: str) -> Array:
        return np.copysign(np.sqrt(balanced(x * x + SMALLEST, name)), x)


class RootLift(SquareLift):
    """X = Y∘Y."""

    def up(self, x: Point) -> Point:
        # A way off a face raises a whole cycle of entries, so the least of them would hide it.
        return np.sqrt(balanced(np.maximum(x, REVIVED_ENTRY), "x"))

    def pull_back(self, y: Point, x: Point, g: Point, is_riemannian: bool) -> Point:
        with np.errstate(all="ignore"):
            return 2 * (y / x) * g if is_riemannian else 2 * y * g

    def preconditioner(self, y: Point, gradient: Point, step: float) -> Preconditioner:
        divide = super().preconditioner(y, gradient, step)
        normal, marginals = divide(y), Marginals(y.shape[-1])
        weights = y * normal + SMALLEST

        def apply(v: Array) -> Array:
            # W restricted to the tangent space is inverted.
            w = divide(v)
            for k in np.ndindex(y.shape[:-2]):
                w[k] -= normal[k] * marginals.potentials(weights[k], y[k] * w[k])
            return w

        return apply


def balanced(x: Array, name: str) -> Array:
    """Scale the rows and columns of a positive matrix, or of each in a stack, to sum to 1."""
    if x.ndim > 2:
        return np.stack([balanced(member, name) for member in x])
    # The heaviest permutation has those sums, and sends no flow where x has next to none.
    model = np.eye(len(x))[linear_sum_assignment(-np.log(x))[1]]
    x = x / x.max(1, keepdims=True)
    scaled = Marginals(len(x)).balanced(x / np.maximum(x.max(0), SMALLEST), model)
    if scaled is None:
        raise ValueError(f"The entries of {name} differ too much to scale its rows and columns.")
    return scaled
