"""The manifolds that :func:`rcg.minimize` works on, and the base class for your own."""

from rcg.manifolds._base import Manifold
from rcg.manifolds._euclidean import Euclidean
from rcg.manifolds._frames.manifolds import Grassmann, SpecialOrthogonal, Stiefel, Unitary
from rcg.manifolds._hyperbolic.manifolds import Hyperboloid, PoincareBall
from rcg.manifolds._low_rank.fixed_rank import FixedRank
from rcg.manifolds._low_rank.semidefinite import Elliptope, FixedRankPSD
from rcg.manifolds._positive.manifolds import Positive, Simplex
from rcg.manifolds._products.manifolds import Power, Product
from rcg.manifolds._products.poses import SpecialEuclidean
from rcg.manifolds._spheres.manifolds import Oblique, Sphere, UnitModulus
from rcg.manifolds._stochastic.manifolds import DoublyStochastic
from rcg.manifolds._symmetric.definite import PositiveDefinite
from rcg.manifolds._symmetric.linear import SkewSymmetric, Symmetric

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
