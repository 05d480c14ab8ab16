"""An eigenproblem as the plan sees it: fixed, with facts that are worked out when first asked."""

import math
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg

from rcg._arrays import EPSILON, Array
from rcg._eigen.inverses.choice import from_diagonal
from rcg._eigen.inverses.preconditioner import Preconditioner
from rcg._eigen.pencil import Pencil
from rcg._eigen.reading.arguments import Arguments
from rcg._eigen.targets.target import Target
from rcg._operators.dense import DenseOperator
from rcg._operators.entries import has_entries
from rcg._operators.inputs.reading import moderate
from rcg._operators.operator import Operator
from rcg._runtime.blas_threads import one_blas_thread
from rcg._runtime.memory import available_bytes
from rcg._runtime.pacer import Pacer
from rcg._runtime.threads import block_pacer, threads_for
from rcg._sparse.analysis import one_front
from rcg._sparse.factor import SMALL_BYTES
from rcg._sparse.factoriser import Factoriser
from rcg._sparse.tree import inverse_of

MEMORY_SHARE = 0.5  # of what is available, for a factor that is not essential
NEAR_ZERO = 0.02  # of the highest Ritz value: as low as a survey reaches
INVARIANT = 1e-5  # a relative residual of the constraints
THIN = 1e-4  # of the spectrum, that the lowest Ritz value of a survey stands for
PENALTY = 1e8  # times the median row


@dataclass(frozen=True)
class Problem:
    """The methods work on `pencil`, and the verifier on `callers`."""

    arguments: Arguments
    callers: Pencil
    pencil: Pencil  # S·A·S and S·B·S, with the rows in `order`; see reading/
    order: Array | None
    scales: Array | None  # the diagonal of S
    given: Operator | None  # the caller's preconditioner, for `pencil`
    factoriser: Factoriser | None  # unless factors cannot or must not be made

    # A part of a problem differs in these, which are in the caller's units and rows.
    target: Target
    k: int
    constraints: Array | None
    starts: Array | None
    guesses: Array | None = None  # an earlier answer, to hasten a search from random starts

    def part(self, target: Target, k: int, known: Array | None = None) -> "Problem":
        """The k pairs of another target, apart from the `known` eigenvectors."""
        if known is None:
            starts = None if self.starts is None else self.starts[:k]
            guesses = self.guesses if k == self.k else None
            return replace(self, target=target, k=k, starts=starts, guesses=guesses)
        known = known if self.constraints is None else np.vstack([self.constraints, known])
        return replace(self, target=target, k=k, constraints=known, starts=None, guesses=None)

    def balanced(self, vectors: Array | None, name: str) -> list[Array | None]:
        """The caller's vectors for `pencil`, with entries of moderate size. None for a zero one."""
        if vectors is None:
            return []
        rows = self.for_pencil(vectors)
        return [moderate(row, name, self.pencil.dtype, self.pencil.team) for row in rows]

    def for_pencil(self, vectors: Array) -> Array:
        """The caller's vectors x as S⁻¹x, in the order of `pencil`."""
        rows = self.in_pencils_order(vectors)
        return rows if self.scales is None else rows / self.scales

    def scaled(self, rows: Array) -> Array:
        """Times S, which takes a vector from `pencil` to the caller, and a gradient back."""
        return rows if self.scales is None else rows * self.scales

    def in_pencils_order(self, vectors: Array) -> Array:
        return vectors if self.order is None else vectors[:, self.order]

    def in_callers_order(self, vectors: Array) -> Array:
        return vectors if self.order is None else np.take(vectors, self.places, axis=-1)

    @cached_property
    def places(self) -> Array:
        assert self.order is not None
        return inverse_of(self.order)

    def new_pacer(self) -> Pacer:
        """The threads for one kind of kernel on blocks."""
        matrix = self.pencil.matrix
        is_dense = isinstance(matrix, DenseOperator) and not matrix.is_complex  # our own kernel
        is_ours = self.given is None or self.has_given_hierarchy
        may_share = self.shared_entries > 0 or (is_ours and (is_dense or self.pencil.is_sparse))
        return block_pacer(self.arguments.workers, may_share)

    @property
    def rows(self) -> int:
        return self.pencil.team.all_rows

    @property
    def room(self) -> int:
        """The dimensions that the constraints leave, if they are independent."""
        return self.rows - (0 if self.constraints is None else len(self.constraints))

    @property
    def scaled_target(self) -> Target:
        return self.target.in_units(self.pencil.value_unit)

    @property
    def believed_bound(self) -> float:
        """The caller's point, if this is the end that it seemed to lie beyond."""
        whole = self.arguments.target
        is_beyond = whole.is_nearest and self.target.is_an_end
        return whole.in_units(self.pencil.value_unit).pole if is_beyond else -math.inf

    @property
    def threads(self) -> int | None:
        return threads_of(self.arguments)

    @property
    def products(self) -> int:
        """With A. A scaled operator passes each on to the caller's, and a scaled copy does not."""
        callers, own = self.callers.matrix, self.pencil.matrix
        return callers.products + (own.products if own is not callers and has_entries(own) else 0)

    @cached_property
    def shared_entries(self) -> int:
        """Of the largest product that our threads can share; 0 if BLAS or a user has the cores."""
        parts = self.pencil.matrix, self.pencil.mass, self.given
        entries = [part.shared_entries for part in parts if part is not None]
        return 0 if None in entries else max(count or 0 for count in entries)

    @cached_property
    def usual_solve_work(self) -> float:
        """With a factor, before the pattern has been ordered."""
        assert self.factoriser is not None
        form = one_front(self.rows) if self.factoriser.is_dense else self.factoriser.guess
        return form.solve_work(self.pencil.dtype)

    @cached_property
    def lowest_constraint(self) -> float:
        """Of the eigenvalues that they span, or NaN if they are no eigenvectors."""
        pencil = self.pencil
        rows = [row for row in self.balanced(self.constraints, "orthogonal_to") if row is not None]
        if not rows:
            return math.inf
        vectors = scipy.linalg.orth(np.transpose(rows)).T
        images, masses = (pencil.times(part, vectors) for part in (pencil.matrix, pencil.mass))
        weights = np.linalg.lstsq(vectors.conj() @ masses.T, vectors.conj() @ images.T, None)[0]
        size = abs(pencil.matrix.scale) * pencil.matrix.magnitude
        if not np.linalg.norm(images - weights.T @ masses, axis=1).max() <= INVARIANT * size:
            return math.nan
        return float(np.linalg.eigvals(weights).real.min())

    @property
    def constraints_are_eigenvectors(self) -> bool:
        return not math.isnan(self.lowest_constraint)

    @property
    def wish(self) -> str:
        """The name that the caller gave as the preconditioner, if any."""
        return (
            self.arguments.preconditioner if isinstance(self.arguments.preconditioner, str) else ""
        )

    @property
    def has_given_hierarchy(self) -> bool:
        """From PyAMG, for the very matrices that the methods see."""
        return (
            self.arguments.hierarchy is not None and self.pencil.is_sparse and self.scales is None
        )

    @property
    def may_coarsen(self) -> bool:
        """Whether rcg may build multigrid of its own, if PyAMG is there."""
        return self.wish in ("auto", "multigrid") and self.pencil.is_sparse

    @property
    def has_whole_start(self) -> bool:
        return self.starts is not None and len(self.starts) == self.k

    @property
    def is_trusted(self) -> bool:
        """Whether the caller gave k starts and vouches for them, by escape_saddles=False."""
        return self.has_whole_start and not self.arguments.escape_saddles

    @cached_property
    def memory(self) -> float:
        """The bytes that a factor may take if the run can do without."""
        is_small = self.factoriser is not None and self.factoriser.is_small
        return math.inf if is_small else max(MEMORY_SHARE * available_bytes(), SMALL_BYTES)

    @property
    def lacks_memory_for_factor(self) -> bool:
        """As far as the pattern has been analysed."""
        factoriser = self.factoriser
        return bool(factoriser and factoriser.analysis and factoriser.is_too_large(self.memory))

    @cached_property
    def diagonal(self) -> Preconditioner:
        if self.arguments.preconditioner is None:
            return Preconditioner()
        return from_diagonal(self.pencil)

    @cached_property
    def sample(self) -> tuple[float, float]:
        """The Rayleigh quotient of a random vector, and its residual in the same units."""
        pencil, x = self.pencil, self.pencil.random.draw()[None]
        if self.has_rigid_rows:  # or a penalty would outweigh all else
            x = x * (pencil.row_scales(0).min() / pencil.row_scales(0))
        with one_blas_thread if isinstance(pencil.matrix, DenseOperator) else nullcontext():
            image, mass_x = (pencil.times(part, x)[0] for part in (pencil.matrix, pencil.mass))
        x = x[0]

        def dot(first: Array, second: Array) -> float:
            return pencil.team.sum(np.einsum("i,i", first.view(float), second.view(float)))

        value = dot(x, image) / dot(x, mass_x)
        rest = image - value * mass_x
        return float(value), math.sqrt(dot(rest, rest) / dot(mass_x, mass_x))

    @cached_property
    def has_useful_diagonal(self) -> bool:
        """Whether it varies enough to precondition; see inverses/diagonal.pyx."""
        if type(self.diagonal) is not Preconditioner:
            self.diagonal.adapt_to(self.sample[0])
        return self.diagonal.name != "none"

    @cached_property
    def looks_stiff(self) -> bool:
        """Is A semidefinite and nearly singular? Only then is a good shift known in advance."""
        diagonal = self.pencil.shifted_diagonal(0)
        if diagonal is None or diagonal.min() < 0 or not diagonal.any():
            return False
        lowest, highest = self.pencil.survey(0)[[0, -1]]
        return bool(-EPSILON < lowest / highest < NEAR_ZERO)

    @property
    def layers(self) -> float:
        """About how many lie across the graph of sparse matrices, where it is widest."""
        assert self.factoriser is not None
        width = self.factoriser.band.width
        return min(self.rows / width, width)

    @cached_property
    def has_thin_end(self) -> bool:
        """Whether A's spectrum thins out at its low end, as with hubs or spin chains."""
        return bool(self.pencil.ritz_values(0, None)[1][0] < THIN)

    @cached_property
    def has_rigid_rows(self) -> bool:
        """Rows without mass, or with a penalty. Only a solve sets their entries accurately."""
        if not self.pencil.is_explicit:
            return False
        sums = self.pencil.matrix_rows.sums
        usual = np.median(sums[:: len(sums) // 1000 + 1])
        return self.pencil.massless is not None or bool(0 < PENALTY * usual < sums.max())


def threads_of(arguments: Arguments) -> int | None:
    return None if arguments.workers is None else threads_for(arguments.workers)
