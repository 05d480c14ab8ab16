"""Linear spaces of matrices, with the Euclidean metric and the retraction x + u."""

from rcg._arrays import Array
from rcg._points import Point
from rcg.manifolds._built_in import BuiltIn, as_size
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._stacks import adjoint
from rcg.manifolds._symmetric.geometry import SymmetricGeometry


class SignedSymmetric(BuiltIn):
    """The matrices with Xᵀ = sign·X."""

    _sign: int

    def __init__(self, n: int) -> None:
        n = as_size("n", n)
        self._describe((n,), (n, n))
        self.dim = n * (n + self._sign) // 2

    def _compiled_geometry(self, x: Point) -> Geometry:
        return SymmetricGeometry(self._layout(), self._sign)

    def _nearest(self, x: Array, name: str) -> Array:
        return x / 2 + self._sign * adjoint(x) / 2

    def _exp(self, x: Array, u: Array) -> Array:
        return x + u

    def _log(self, x: Array, y: Array) -> Array:
        return y - x


class Symmetric(SignedSymmetric):
    """Real matrices with Xᵀ = X.

    Parameters
    ----------
    n : int
        The number of rows and of columns.

    Examples
    --------
    >>> from rcg.manifolds import Symmetric
    >>> Symmetric(2).projection([[0, 0], [0, 0]], [[1, 4], [0, 1]])
    array([[1., 2.],
           [2., 1.]])
    """

    _sign = 1


class SkewSymmetric(SignedSymmetric):
    """Real matrices with Xᵀ = −X.

    Parameters
    ----------
    n : int
        The number of rows and of columns.

    Examples
    --------
    >>> from rcg.manifolds import SkewSymmetric
    >>> SkewSymmetric(4).dim
    6
    """

    _sign = -1
