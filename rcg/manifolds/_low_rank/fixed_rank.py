"""Matrices of one rank, as pairs of factors."""

import numpy as np

from rcg._arrays import EPSILON, Array
from rcg._points import Point, Seed
from rcg.manifolds._base import read_finite
from rcg.manifolds._built_in import BuiltIn, as_size
from rcg.manifolds._euclidean import Euclidean
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._layout import ArrayLayout, TupleLayout
from rcg.manifolds._lift import (
    SMALLEST,
    Lift,
    Preconditioner,
    damping,
    invert_weights,
    least_room,
)
from rcg.manifolds._low_rank.geometry import FactorGeometry
from rcg.manifolds._products.manifolds import Product
from rcg.manifolds._stacks import adjoint

RANK_FLOOR = 16 * EPSILON  # a smaller ratio of a Gram matrix's eigenvalues may be rounding
SHORTEST_COLUMN = 1e-140  # the inverse Gram matrix stays finite, even at RANK_FLOOR
REVIVED_COLUMN = 1e-120  # times √RANK_FLOOR, still longer than SHORTEST_COLUMN
REPAIRS = 4  # raising a singular value rescales the columns, which may call for another pass
CANCELLATION = 30  # ‖L‖·‖R‖ over the sum of the singular values, which is 1 for an even split


class FixedRank(BuiltIn):
    """Real m × n matrices of rank r, each a pair (L, R) that stands for L·Rᵀ.

    Gradients and tangent vectors are pairs too. The metric ‖(U, V)‖² = ‖URᵀ‖² + ‖LVᵀ‖² does not
    depend on how the matrix is split into factors, and acts as a preconditioner for least-squares
    costs. The retraction is (L + U, R + V). Tangent vectors are orthogonal to the moves
    (LΛ, −RΛᵀ), which leave the matrix as it is.

    Parameters
    ----------
    m, n : int
        The shape of the matrix: L is m × r and R is n × r.
    r : int
        The rank, at most m and n.

    Examples
    --------
    >>> from rcg.manifolds import FixedRank
    >>> L, R = FixedRank(5, 4, 2).random_point(rng=0)
    >>> L.shape, R.shape
    ((5, 2), (4, 2))
    """

    _is_one_array = False

    def __init__(self, m: int, n: int, r: int) -> None:
        m, n, r = self._arguments = as_size("m", m), as_size("n", n), as_size("r", r)
        if r > min(m, n):
            raise ValueError(f"r must be at most m and n, but m={m}, n={n} and r={r}.")
        self.dim = self._layout().size - r * r

    def _layout(self) -> TupleLayout:
        m, n, r = self._arguments
        return TupleLayout([ArrayLayout((m, r)), ArrayLayout((n, r))])

    def _size(self) -> int:
        return self._layout().size

    def _compiled_geometry(self, x: Point) -> Geometry:
        return FactorGeometry(self._layout())

    def projection(self, x: Point, v: Point) -> Point:
        U, V = self._at(x).projection(v)
        L, R = read_finite(self._layout(), x, "x")
        # The Λ for which (U + LΛ, V − RΛᵀ) is orthogonal to every move of that form.
        move = (np.linalg.solve(R.T @ R, R.T @ V).T - np.linalg.solve(L.T @ L, L.T @ U)) / 2
        return U + L @ move, V - R @ move.T

    def random_point(self, rng: Seed = None) -> Point:
        m, n, r = self._arguments
        rng = np.random.default_rng(rng)
        return tuple(np.linalg.qr(rng.standard_normal((rows, r)))[0] for rows in (m, n))

    def _place(self, x: Point, name: str) -> Point:
        x = read_finite(self._layout(), x, name)
        if not any(factor.any() for factor in x):
            raise ValueError(
                f"Both factors of {name} are zero, where every cost of L·Rᵀ is stationary. Give "
                "one of them other entries, or pass None."
            )
        return tuple(
            factor if has_full_rank(factor, RANK_FLOOR) else restore_rank(factor, 1.0)
            for factor in x
        )

    def _lift(self) -> Lift | None:
        m, n, r = self._arguments
        base = Product(Euclidean(m, r), Euclidean(n, r))
        return FactorLift(base) if self._has_our_geometry() else None


class FactorLift(Lift):
    """The same pairs (L, R), of any rank, with the Euclidean metric."""

    def twin(self, y: Point) -> Point | None:
        """Where the rank drops, L and R can grow and cancel."""
        twin = self.balance(y)
        with np.errstate(all="ignore"):
            left, right, even = (np.linalg.norm(part, axis=(-2, -1)) for part in (*y, twin[0]))
            return twin if np.any(left * right > CANCELLATION * even**2) else None

    def factors(self, y: Point) -> Point:
        return y

    def balance(self, y: Point) -> Point:
        """Split LRᵀ = UΣVᵀ as (U√Σ, V√Σ)."""
        (left_basis, left), (right_basis, right) = (np.linalg.qr(factor) for factor in y)
        with np.errstate(all="ignore"):
            U, values, Vh = np.linalg.svd(np.nan_to_num(left @ adjoint(right)))
            roots = np.sqrt(values)[..., None, :]
            return left_basis @ U * roots, right_basis @ adjoint(Vh) * roots

    def down(self, y: Point, margin: float = 1.0) -> Point:
        with np.errstate(all="ignore"):
            return tuple(restore_rank(factor, margin) for factor in y)

    def down_smoothly(self, y: Point) -> Point:
        return y

    def pull_back(self, y: Point, x: Point, g: Point, is_riemannian: bool) -> Point:
        if not is_riemannian:
            return g
        with np.errstate(all="ignore"):
            return g[0] @ (adjoint(x[1]) @ x[1]), g[1] @ (adjoint(x[0]) @ x[0])

    def preconditioner(self, y: Point, gradient: Point, step: float) -> Preconditioner:
        with np.errstate(all="ignore"):
            left = inverse_damped_gram(y[0], y[1], gradient[0], step)
            right = inverse_damped_gram(y[1], y[0], gradient[1], step)
        return lambda v: (v[0] @ left, v[1] @ right)

    def room(self, x: Point) -> float:
        left, right = (np.asarray(np.linalg.qr(factor, mode="r")) for factor in x)
        with np.errstate(all="ignore"):
            product = np.nan_to_num(left @ adjoint(right))
            values = np.linalg.svd(np.stack([product, left, right]), compute_uv=False)
            ratios = values[..., -1] / np.maximum(values[..., 0], SMALLEST)
        return least_room(ratios, values[0, ..., -1])


def has_full_rank(factor: Array, floor: float) -> Array:
    # Columns may differ in scale as they like; only their angles matter.
    unit = factor / np.maximum(np.abs(factor).max(-2, keepdims=True), np.finfo(float).tiny)
    eigenvalues = np.linalg.eigvalsh(adjoint(unit) @ unit)
    return eigenvalues[..., 0] > floor * eigenvalues[..., -1]


def restore_rank(factor: Array, margin: float) -> Array:
    """Raise those singular values of the scaled columns that are too small for the metric."""
    if not np.isfinite(factor).all():
        return factor
    floor = 1.25 * margin * RANK_FLOOR  # a little spare, for another order of rounding
    for _ in range(REPAIRS):
        scales = np.abs(factor).max(-2, keepdims=True)
        is_sound = has_full_rank(factor, floor) & (scales.min((-2, -1)) > SHORTEST_COLUMN)
        if is_sound.all():
            break
        scales = np.maximum(scales, REVIVED_COLUMN)
        left, values, right = np.linalg.svd(factor / scales, full_matrices=False)
        rise = np.maximum(np.sqrt(2 * floor) * np.maximum(values[..., :1], 1) - values, 0)
        raised = factor + (left * rise[..., None, :]) @ right * scales
        factor = np.where(is_sound[..., None, None], factor, raised)
    return factor


def inverse_damped_gram(factor: Array, other: Array, gradient: Array, step: float) -> Array:
    """Return (RᵀR + D)⁻¹ for the factor L, with D diagonal in L's right singular vectors."""
    _, sizes, right = np.linalg.svd(factor, full_matrices=False)
    basis = adjoint(right)
    other = other @ basis
    # A column may grow to its partner's size at once: their product is linear in it.
    sizes = np.maximum(sizes, np.linalg.norm(other, axis=-2))
    sizes = np.maximum(sizes, EPSILON * sizes.max(-1, keepdims=True))
    weight = adjoint(other) @ other
    diagonal = np.einsum("...ii->...i", weight)
    diagonal += damping(np.linalg.norm(gradient @ basis, axis=-2), sizes, step)
    values, vectors = np.linalg.eigh(np.where(np.isfinite(weight), weight, 0))
    root = basis @ vectors * np.sqrt(invert_weights(values, -1))[..., None, :]
    return root @ adjoint(root)
