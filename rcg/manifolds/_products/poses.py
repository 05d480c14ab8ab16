"""Rigid motions."""

from rcg._points import Point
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

    def _check_form(self, x: Point, name: str) -> None:
        (n,), shape = self._arguments, leading_shape(x)[-2:]
        if n > 1 and shape in ((n + 1, n + 1), (n, n + 1)):
            raise TypeError(
                f"{name} holds a {shape[0]} x {shape[1]} matrix, but a pose is a pair (R, t). "
                f"Split an array T of one or several as (T[..., :{n}, :{n}], T[..., :{n}, {n}]). "
                "The cost receives that pair, and the gradient is one too."
            )


def leading_shape(x: Point) -> tuple[int, ...]:
    """Return the shape that `x` would have if every entry were like its first."""
    if isinstance(x, tuple | list) and x:
        return len(x), *leading_shape(x[0])
    return tuple(getattr(x, "shape", ()))
