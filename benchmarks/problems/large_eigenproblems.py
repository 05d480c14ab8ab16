"""The problems of the large campaign: a pencil of a given kind, and the pairs that are wanted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.random import Generator

from benchmarks.problems import large_changes as changes
from benchmarks.problems.large_kinds import (
    BUCKLING,
    NEAREST,
    SEMIDEFINITE,
    SVDS,
    Kind,
    draw_kind,
    draw_size,
)
from benchmarks.problems.large_pencils import STRUCTURES, Pencil, identity, lowered

Cost = Callable[[np.ndarray], np.ndarray]

# Of the values' scale. In such a gap, rounding cannot take an eigenvalue across the shift.
LEAST_GAP = {"float64": 1e-6, "complex128": 1e-6, "float32": 3e-4}
WHICH_OF = {"smallest": "SA", "largest": "LA", "near": "LM"}


@dataclass(frozen=True)
class Case:
    seed: int
    kind: Kind
    pencil: Pencil
    k: int
    shift: float | None

    def __str__(self) -> str:
        shift = "" if self.shift is None else f" shift={self.shift:.6g}"
        return f"{self.kind}; n={self.pencil.rows} k={self.k}{shift}"

    @property
    def which(self) -> str:
        """In the terms of `eigsh`."""
        words = self.kind.target.split()
        return WHICH_OF.get(words[-1]) or words[1]

    @property
    def mode(self) -> str:
        words = self.kind.target.split()
        return words[2] if len(words) == 3 else "normal"

    def transformed(self, values: np.ndarray) -> np.ndarray:
        """What `which` ranks."""
        shift = self.shift
        if shift is None:
            return values
        tops = {"normal": 1, "buckling": values, "cayley": values + shift}
        with np.errstate(divide="ignore"):
            return (-shift if is_swapped(self.kind) else tops[self.mode]) / (values - shift)

    @property
    def demands(self) -> list[tuple[Cost, int]]:
        """The answer must hold so many values of the least cost."""
        costs: dict[str, Cost] = {
            "LM": lambda values: -np.abs(self.transformed(values)),
            "SM": lambda values: np.abs(self.transformed(values)),
            "LA": lambda values: -self.transformed(values),
            "SA": self.transformed,
        }
        if self.which != "BE":
            return [(costs[self.which], self.k)]
        halves = [(costs["LA"], self.k - self.k // 2), (costs["SA"], self.k // 2)]
        return halves[: self.k]

    def ranked(self, cost: Cost) -> np.ndarray:
        """Indices of the eigenvalues, the most wanted first."""
        values = self.pencil.values
        order = np.argsort(cost(values), kind="stable")
        return order[values[order] > 0] if self.kind.target in SVDS else order

    @cached_property
    def wanted(self) -> np.ndarray:
        return np.concatenate([self.ranked(cost)[:count] for cost, count in self.demands])

    @property
    def interval(self) -> tuple[float, float]:
        """It holds the k nearest eigenvalues, and ends halfway to the next."""
        assert self.shift is not None
        distances = np.sort(np.abs(self.pencil.values - self.shift))
        radius = distances[self.k - 1 : self.k + 1].mean()
        return self.shift - radius, self.shift + radius

    def earlier_matrix(self) -> Any:
        """For the step before in a sequence, where a potential drives the first pair away."""
        pencil, order = self.pencil, self.ranked(self.demands[0][0])
        weights = np.abs(pencil.vectors(order[:1])[:, 0]) ** 2
        height = 3 * np.ptp(pencil.values[order[: self.k + 2]]) * (-1 if self.which == "LA" else 1)
        change = sp.diags(height * weights / weights.max() * pencil.B.diagonal().real)
        return as_given(
            pencil.A + (change if sp.issparse(pencil.A) else change.toarray()), self.kind.dtype
        )

    def wrong_start(self) -> np.ndarray:
        """Exact eigenvectors: the wanted ones but for the first, or the k after them."""
        skipped = self.k if self.seed % 2 else 1
        return self.pencil.vectors(self.ranked(self.demands[0][0])[skipped : skipped + self.k])


def is_swapped(kind: Kind) -> bool:
    """Buckling is posed as Bx = Ax/λ, so that its second matrix may be indefinite."""
    return kind.target in BUCKLING and kind.mass != "no mass" and kind.rows != "penalty rows"


def with_mass(rng: Generator, pencil: Pencil, kind: Kind) -> Pencil:
    n = pencil.rows
    if "lumped" in kind.mass:
        return changes.scaled(pencil, 10 ** rng.uniform(-0.5, 0.5, n))
    if "consistent" in kind.mass and kind.structure != "elements":
        return changes.with_consistent_mass(rng, pencil)
    if kind.mass != "graded mass":
        return pencil
    if kind.spectrum == "graded values":  # A gets a unit diagonal, and B all of the grading
        return changes.scaled(pencil, pencil.A.diagonal() ** -0.5)
    depths = np.linspace(0, 1, n) if rng.random() < 0.5 else rng.random(n)
    return changes.scaled(pencil, 10 ** (-rng.uniform(1, 6) * depths))


def as_given(matrix: Any, dtype: str) -> Any:
    """Exactly Hermitian, and in the precision that the solver gets."""
    matrix = ((matrix + matrix.conj().T) / 2).astype(dtype)
    return sp.csr_array(matrix) if sp.issparse(matrix) else matrix


def draw_pencil(rng: Generator, kind: Kind, n: int) -> Pencil:
    is_svd = kind.target in SVDS  # of the corner block, which has half of the rows
    pencil = STRUCTURES[kind.structure](rng, 2 * n if is_svd else n, kind.spectrum)
    must_be_definite = kind.target in BUCKLING and not is_swapped(kind)
    if kind.offset == "made indefinite" and not must_be_definite:
        low, high = pencil.values.min(), np.quantile(pencil.values, 0.95)
        pencil = lowered(pencil, rng.uniform(low, high))
    pencil = with_mass(rng, pencil, kind)
    if kind.mass in SEMIDEFINITE:
        pencil = changes.with_massless_rows(rng, pencil, int(n * rng.uniform(0.01, 0.3)) + 1)
    if kind.rows in changes.BORDERS:
        pencil = changes.BORDERS[kind.rows](rng, pencil, int((n / 10) ** rng.random()) + 1)
    if kind.dtype == "complex128":
        pencil = changes.scaled(pencil, np.exp(2j * np.pi * rng.random(pencil.rows)))
    if rng.random() < 0.4 and not is_svd:
        pencil = changes.shuffled(rng, pencil)
    if kind.form == "reflected dense":
        pencil = changes.reflected(rng, pencil, complex if kind.dtype == "complex128" else float)
    B = identity(pencil.rows) if kind.mass == "no mass" else as_given(pencil.B, kind.dtype)
    return replace(pencil, A=as_given(pencil.A, kind.dtype), B=B)


def draw_shift(rng: Generator, kind: Kind, pencil: Pencil, k: int) -> tuple[float | None, int]:
    """The shift, and k, which falls if the target would have to pass an infinite eigenvalue."""
    values, n = np.sort(pencil.values), len(pencil.values)
    if kind.shift == "no shift":
        return None, k
    if kind.shift == "shift below":
        if values[0] > LEAST_GAP[kind.dtype] * pencil.unit and rng.random() < 0.5:
            return 0.0, k
        return values[0] - (pencil.unit + abs(values[0])) * 10 ** rng.uniform(-3, -1), k
    place = rng.choice([n ** rng.random(), n * rng.random(), n / 2], p=[0.4, 0.45, 0.15])
    if kind.shift == "shift on an eigenvalue":
        return values[int(place)], k
    gaps = np.diff(values) / (pencil.unit + np.abs(values[1:]))
    below = 1 + np.flatnonzero(gaps >= min(LEAST_GAP[kind.dtype], gaps.max()))
    has_infinity = kind.mass in SEMIDEFINITE or kind.rows in ("penalty rows", "saddle point")
    if has_infinity and kind.target not in NEAREST:
        room = np.minimum(below, n - below)
        k = min(k, int(room.max()))
        below = below[room >= k]
    index = below[np.abs(below - place).argmin()]
    return values[index - 1] + rng.uniform(0.3, 0.7) * (values[index] - values[index - 1]), k


def draw_case(seed: int, *words: str, size: tuple[int, int] | None = None) -> Case:
    """Case number `seed`. `words` fix parts of its kind, and `size` about its n and k."""
    kind, rng = draw_kind(seed, *words), np.random.default_rng([seed, 1])
    n, k = size or draw_size(rng, kind)
    pencil = draw_pencil(rng, kind, n)
    shift, k = draw_shift(rng, kind, pencil, k)
    if kind.call == "interval":  # its ends must lie in gaps
        distances = np.sort(np.abs(pencil.values - shift))
        gaps = np.diff(distances) / (pencil.unit + abs(shift) + distances[1:])
        counts = 1 + np.flatnonzero(gaps >= min(LEAST_GAP[kind.dtype], gaps.max()))
        k = int(counts[np.abs(counts - k).argmin()])
    return Case(seed, kind, pencil, k, None if shift is None else float(shift))
