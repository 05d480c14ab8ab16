"""Matrices of one rank, as pairs of factors."""

import numpy as np

from rcg._arrays import EPSILON
from rcg._points import Point, Seed
from rcg.manifolds._base import read_finite
from rcg.manifolds._built_in import Compiled, as_size
from rcg.manifolds._fixed_rank_geometry import FactorGeometry
from rcg.manifolds._geometry import Geometry
from rcg.manifolds._layout import ArrayLayout, TupleLayout


class FixedRank(Compiled):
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
        for index, factor in enumerate(x):
            # Columns may differ in scale as they like; only their angles matter.
            unit = factor / np.maximum(np.abs(factor).max(axis=0), np.finfo(float).tiny)
            eigenvalues = np.linalg.eigvalsh(unit.T @ unit)
            if not eigenvalues[0] > 16 * EPSILON * eigenvalues[-1]:
                raise ValueError(f"{name}[{index}] does not have full column rank.")
        return x
