"""The manifolds that :func:`rcg.minimize` works on, and the base class for your own."""

from rcg.manifolds._base import Manifold
from rcg.manifolds._euclidean import Euclidean, SkewSymmetric, Symmetric
from rcg.manifolds._fixed_rank import FixedRank
from rcg.manifolds._frames import Grassmann, SpecialOrthogonal, Stiefel, Unitary
from rcg.manifolds._hyperbolic import Hyperboloid, PoincareBall
from rcg.manifolds._poses import SpecialEuclidean
from rcg.manifolds._positive import Positive, Simplex
from rcg.manifolds._positive_definite import PositiveDefinite
from rcg.manifolds._product import Power, Product
from rcg.manifolds._semidefinite import Elliptope, FixedRankPSD
from rcg.manifolds._sphere import Oblique, Sphere, UnitModulus
from rcg.manifolds._stochastic import DoublyStochastic

__all__ = [
    "DoublyStochastic",
    "Elliptope",
    "Euclidean",
    "FixedRank",
    "FixedRankPSD",
    "Grassmann",
    "Hyperboloid",
    "Manifold",
    "Oblique",
    "PoincareBall",
    "Positive",
    "PositiveDefinite",
    "Power",
    "Product",
    "Simplex",
    "SkewSymmetric",
    "SpecialEuclidean",
    "SpecialOrthogonal",
    "Sphere",
    "Stiefel",
    "Symmetric",
    "UnitModulus",
    "Unitary",
]

for _name in __all__:
    globals()[_name].__module__ = __name__  # pickles must name the public path
