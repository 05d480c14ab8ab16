"""A and B as operators, scaled against overflow, and what can be asked of them."""

import math
from functools import cached_property

import numpy as np

from rcg._arrays import Array
from rcg._eigen.errors import InfiniteError, indefinite_mass
from rcg._eigen.methods.block.survey import survey
from rcg._operators.blocks import multiply_block
from rcg._operators.dense import DenseOperator
from rcg._operators.entries import has_entries, has_rows, pencil_terms
from rcg._operators.inputs.wrapper import Wrapper
from rcg._operators.operator import Operator
from rcg._operators.row_sizes import RowSizes, row_sizes
from rcg._runtime.pacer import Pacer
from rcg._runtime.parallel import default_threads
from rcg._runtime.team import Team
from rcg._sparse.terms import Term

SURVEY_STEPS = 12
THREADED_ENTRIES = 10**6  # of a product that is taken only a few times


class Pencil:
    """Vectors are rows. All numbers are those of the scaled operators."""

    def __init__(
        self, matrix: Operator, mass: Operator | None, wrapper: Wrapper, threads: int | None
    ) -> None:
        """`threads` are the caller's `workers`, if any were given."""
        self.matrix, self.mass, self.wrapper = matrix, mass, wrapper
        self.rows, self.dtype, self.team, self.random = wrapper
        self.is_explicit = has_entries(matrix) and has_entries(mass)
        self.is_sparse = has_rows(matrix) and (mass is None or has_rows(mass))
        self.epsilon = max(matrix.epsilon, 0 if mass is None else mass.epsilon)
        entries = matrix.rows**2 if isinstance(matrix, DenseOperator) else matrix.shared_entries
        self.threads = threads or (default_threads() if (entries or 0) > THREADED_ENTRIES else 1)
        self.surveys: dict[float, Array] = {}
        matrix.moderate()
        if mass is not None:
            mass.moderate()

    def face(self, negated: bool) -> None:
        """The methods for an end find the lowest pairs, so A is negated for the highest."""
        self.matrix.moderate(negated)

    @property
    def value_unit(self) -> float:
        """An eigenvalue of the scaled operators, times this, is the caller's."""
        return (1 if self.mass is None else self.mass.scale) / self.matrix.scale

    @property
    def point_unit(self) -> float:
        return 1 if self.mass is None else math.sqrt(self.mass.scale)

    @property
    def gradient_unit(self) -> float:
        return self.point_unit / abs(self.matrix.scale)

    @property
    def terms(self) -> tuple[Term, Term]:
        return pencil_terms(self.matrix, self.mass)

    def times(self, operator: Operator | None, vectors: Array) -> Array:
        if operator is None:
            return vectors
        if len(vectors) == 1:
            return operator.times(vectors[0], self.threaded_team)[None]
        rows: Array = np.ascontiguousarray(vectors, self.dtype)
        pacer = Pacer(Team(), self.threads, self.threads, True)
        return multiply_block(operator, rows, np.empty_like(rows), self.threaded_team, pacer)

    def quadratic_forms(self, operator: Operator | None, vectors: Array) -> Array:
        """xᴴMx for each vector, over this rank's rows."""
        return np.sum(vectors.conj() * self.times(operator, vectors), axis=1).real

    def shifted_times(self, shift: float, vectors: Array) -> Array:
        return self.times(self.matrix, vectors) - shift * self.times(self.mass, vectors)

    @cached_property
    def matrix_rows(self) -> RowSizes:
        return row_sizes(self.matrix, self.wrapper)

    @cached_property
    def mass_rows(self) -> RowSizes:
        if self.mass is None:
            return RowSizes(np.broadcast_to(1.0, self.rows), 1.0)
        return row_sizes(self.mass, self.wrapper)

    def judge_as_strictly_as(self, original: "Pencil", scales: Array) -> None:
        """This is S·original·S. A row's sum grows if its neighbours are scaled up more than it."""
        assert self.mass is not None and original.mass is not None  # noqa: PT018

        def lesser(own: RowSizes, other: RowSizes, ratio: float) -> RowSizes:
            sums = np.minimum(
                own.sums, scales**2 * abs(ratio) * np.maximum(other.sums, other.floor)
            )
            return RowSizes(sums, min(own.floor, float(sums[sums > 0].min(initial=math.inf))))

        ratios = self.matrix.scale / original.matrix.scale, self.mass.scale / original.mass.scale
        self.matrix_rows = lesser(self.matrix_rows, original.matrix_rows, ratios[0])
        self.mass_rows = lesser(self.mass_rows, original.mass_rows, ratios[1])

    def row_scales(self, value: float) -> Array:
        """The row sums of |A| + |value|·|B|, raised where no solver could resolve a row."""
        scales = self.matrix_rows.sums + abs(value) * self.mass_rows.sums
        floor = self.matrix_rows.floor + abs(value) * self.mass_rows.floor
        return np.maximum(scales, floor or 1.0, out=scales)

    @cached_property
    def massless(self) -> Array | None:
        """Marks the zeros of B's diagonal, if any is known."""
        if self.mass is None or (masses := self.mass.diagonal) is None:
            return None
        lowest = self.team.min(float(masses.min(initial=math.inf)))
        if lowest < 0 or (lowest == 0 and not self.team.max(float(masses.any()))):
            raise indefinite_mass(f"its diagonal holds {lowest:g}")
        return None if lowest > 0 else masses == 0

    @cached_property
    def massless_rows(self) -> Array | None:
        """The same, or for an operator the rows that its probes left zero."""
        if self.mass is None or self.mass.diagonal is not None:
            return self.massless
        is_zero = self.mass_rows.sums == 0
        return is_zero if self.team.max(float(is_zero.any())) else None

    def require_finite_end(self) -> None:
        """Without mass, a row of A that is not positive makes the lowest eigenvalue infinite."""
        if self.massless is not None and self.matrix.diagonal is not None:
            entries = self.matrix.scale * self.matrix.diagonal[self.massless]
            if self.team.min(float(entries.min(initial=math.inf))) <= 0:
                raise InfiniteError

    def shifted_diagonal(self, shift: float) -> Array | None:
        matrix, mass = self.matrix, self.mass
        if matrix.diagonal is None or (mass is not None and mass.diagonal is None):
            return None
        masses = 1 if mass is None or mass.diagonal is None else mass.scale * mass.diagonal
        return matrix.scale * matrix.diagonal - shift * masses

    def survey(self, shift: float) -> Array:
        """A few Ritz values of A − shift·B, scaled to a unit diagonal if that is known."""
        sign = math.copysign(1, self.matrix.scale)
        if sign * shift not in self.surveys:
            scales = self.shifted_diagonal(shift)
            if scales is not None:
                scales = np.abs(scales)
                scales = np.where(scales > 0, scales, scales.max(initial=0) or 1) ** -0.5
            self.surveys[sign * shift] = sign * self.ritz_values(shift, scales)[0]
        return np.sort(sign * self.surveys[sign * shift])

    def ritz_values(self, shift: float, scales: Array | None) -> tuple[Array, Array]:
        team = self.threaded_team
        return survey(self.matrix, self.mass, shift, scales, SURVEY_STEPS, self.random, team)

    @cached_property
    def threaded_team(self) -> Team:
        """For a few products, which are too few to time the threads."""
        if self.team.distributed or not self.is_sparse:
            return self.team
        team = Team()
        team.share_rows([self.rows])
        team.use_threads(self.threads)
        return team
