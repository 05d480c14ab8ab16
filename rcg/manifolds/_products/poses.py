"""Rigid motions."""

from rcg.manifolds._base import Manifold
from rcg.manifolds._built_in import as_size
from rcg.manifolds._euclidean import Euclidean
from rcg.manifolds._frames.manifolds import SpecialOrthogonal
from rcg.manifolds._products.manifolds import Product


class SpecialEuclidean(Product):
    """Poses (R, t): a rotation and a translation, which move a point p to Rp + t.

    The metric, ‖(U, v)‖² = ‖U‖² + ‖v‖², and the retraction are those of the product of
    `SpecialOrthogonal` and `Euclidean`, as in Rosen and others (2019). Gradients are pairs too.
    ``Power(SpecialEuclidean(n), k)`` holds k poses, as arrays of shapes (k, n, n) and (k, n).

    Parameters
    ----------
    n : int
        The dimension of the space that is moved.

    Examples
    --------
    >>> from rcg.manifolds import SpecialEuclidean
    >>> R, t = SpecialEuclidean(3).random_point(rng=0)
    >>> R.shape, t.shape
    ((3, 3), (3,))
    """

    def __init__(self, n: int) -> None:
        n = as_size("n", n)
        self._arguments, self._parts = (n,), (SpecialOrthogonal(n), Euclidean(n))

    def _factors(self) -> tuple[Manifold, ...]:
        return self._parts
