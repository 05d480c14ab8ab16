"""The manifolds that :func:`rcg.minimize` works on, and the base class for your own."""

from rcg.manifolds._base import Manifold
from rcg.manifolds._euclidean import Euclidean, SkewSymmetric, Symmetric
from rcg.manifolds._fixed_rank import FixedRank
from rcg.manifolds._frames import Grassmann, SpecialOrthogonal, Stiefel, Unitary
from rcg.manifolds._hyperbolic import PoincareBall
from rcg.manifolds._positive import Positive, Simplex
from rcg.manifolds._positive_definite import PositiveDefinite
from rcg.manifolds._product import Power, Product
from rcg.manifolds._sphere import Oblique, Sphere

__all__ = [
    "Euclidean",
    "FixedRank",
    "Grassmann",
    "Manifold",
    "Oblique",
    "PoincareBall",
    "Positive",
    "PositiveDefinite",
    "Power",
    "Product",
    "Simplex",
    "SkewSymmetric",
    "SpecialOrthogonal",
    "Sphere",
    "Stiefel",
    "Symmetric",
    "Unitary",
]

for _name in __all__:
    globals()[_name].__module__ = __name__  # pickles must name the public path
