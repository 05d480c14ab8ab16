"""The lowest eigenpair of a Hessian, which is self-adjoint in the manifold's metric G."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import LinearOperator

from rcg._arrays import Array
from rcg._eigen.entry import pairs_to_tolerance
from rcg._minimize.curvature.noise import norm
from rcg._minimize.curvature.riemannian import RiemannianHessian
from rcg._minimize.objective import Objective
from rcg._points import Point
from rcg.manifolds._base import Manifold
from rcg.manifolds._geometry import TangentSpace

TOLERANCE = 1e-7  # of the residual; the eigenvalue has twice as many digits
SHIFT = 2  # typical products: the tolerance is relative, and the lowest curvature often 0
SMALL_SIZE = 100  # an iteration would take as many products as the whole matrix does
INDEPENDENT = 1e-7  # a smaller share of a vector, outside a basis, may be rounding


class Tangents:
    """The tangent space at the iterate, on flat vectors. On a quotient they are horizontal."""

    def __init__(self, objective: Objective, manifold: Manifold) -> None:
        self.objective, self.manifold = objective, manifold
        self.layout, self.x = objective.geometry.layout, objective.x
        self.space = TangentSpace(objective.geometry, self.x)

    def project(self, v: Array) -> Array:
        return self.horizontal(self.layout.unflatten(v))

    def raised(self, c: Array) -> Array:
        """Return G⁻¹c."""
        return self.horizontal(self.space.gradient(self.layout.unflatten(c)))

    def horizontal(self, v: Point) -> Array:
        return self.layout.flatten(self.manifold.projection(self.objective.x, v), "The projection")

    def basis(self, most: int, rng: np.random.Generator) -> list[Array]:
        """Return an orthonormal one, of at most `most` vectors."""
        basis: list[Array] = []
        while len(basis) < most:
            v = self.project(rng.standard_normal(self.layout.size))
            before = norm(self.objective, v)
            for _ in range(2):
                for u in basis:
                    v -= self.objective.inner(u, v) * u
                v = self.project(v)
            if not (length := norm(self.objective, v)) > INDEPENDENT * before:
                break
            basis.append(v / length)
        return basis


class Lowest(NamedTuple):
    curvature: float
    direction: Array
    size: float  # of a typical product with a unit vector
    is_settled: bool


def lowest_pair(hessian: RiemannianHessian, tangents: Tangents, rng: np.random.Generator) -> Lowest:
    """The curvature is NaN if the products are unusable, and infinite if there is no direction."""
    objective, nothing = tangents.objective, np.zeros(tangents.layout.size)
    is_whole = nothing.size <= SMALL_SIZE
    basis = tangents.basis(nothing.size if is_whole else 1, rng)
    if len(basis) == 0:
        return Lowest(math.inf, nothing, 0, True)
    products = [hessian(v) for v in basis]
    if not np.isfinite(products).all():
        return Lowest(math.nan, nothing, math.nan, False)
    size = max(norm(objective, product) for product in products)
    if size == 0:
        return Lowest(0, basis[0], 0, True)
    result: OptimizeResult | None
    if is_whole:
        matrix = np.array([[objective.inner(u, w / size) for w in products] for u in basis])
        result = pairs_to_tolerance(matrix / 2 + matrix.T / 2, 1, 0, rng=rng)
        direction = result.x[:, 0] @ np.array(basis)
    elif (result := iterate(hessian, size, tangents, basis[0], rng)) is None:
        return Lowest(math.nan, nothing, size, False)
    else:
        direction = tangents.raised(result.x[:, 0])
    direction /= norm(objective, direction)
    return Lowest(objective.inner(direction, hessian(direction)), direction, size, result.success)


def iterate(
    hessian: RiemannianHessian,
    size: float,
    tangents: Tangents,
    start: Array,
    rng: np.random.Generator,
) -> OptimizeResult | None:
    """Return None if the eigensolver refuses the products, as not finite, linear or symmetric.

    With v = G⁻¹c, HG⁻¹c = λG⁻¹c is a symmetric pencil. It is definite on the tangent space, which
    an iteration without a preconditioner never leaves.
    """
    is_multiplying = False

    def shifted(c: Array) -> Array:
        nonlocal is_multiplying
        is_multiplying, v = True, tangents.raised(c.ravel())
        product = tangents.project(hessian(v) / size + SHIFT * v)
        is_multiplying = False
        return product

    shape = start.size, start.size
    try:
        return pairs_to_tolerance(
            LinearOperator(shape, shifted, dtype=float),
            1,
            max(TOLERANCE, hessian.epsilon),
            B=LinearOperator(shape, lambda c: tangents.raised(c.ravel()), dtype=float),
            x0=start,
            preconditioner=None,
            escape_saddles=False,
            rng=rng,
        )
    except ValueError:
        if is_multiplying:  # the error is the caller's own
            raise
        return None
