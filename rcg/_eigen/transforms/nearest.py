"""The pairs nearest σ are those of largest |ν| for (A − σB)⁻¹Bx = νx, where λ = σ + 1/ν."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.optimize import OptimizeResult

from rcg._arrays import Array
from rcg._eigen.basis import require_room
from rcg._eigen.extreme import find_dominant
from rcg._eigen.matrices import Matrices, norm
from rcg._eigen.pencil import InfiniteError, massless_rows, require_finite_pairs
from rcg._eigen.preconditioners.policy import may_factorise
from rcg._eigen.results import best_of, with_pairs, with_status
from rcg._eigen.series import Changes, Series
from rcg._eigen.transforms.inverse import Inverse, Solve, SolveError
from rcg._eigen.transforms.magnitude import from_both_ends
from rcg._eigen.transforms.mass_root import mass_root
from rcg._eigen.verify import backward_tolerance, verified
from rcg._operators.inputs.own import OwnOperator
from rcg._run import wants_result
from rcg._status import Status

ESTIMATE_STEPS = 15
# The largest |ν| leaves its error in the others. Beyond the wide range they get a run without it.
# Within the narrow one, such a run would gain nothing. In between, their residuals decide.
NARROW_RANGE, WIDE_RANGE = 3, 1e3
MOST_MOVE = 1e-6  # of the shift, against the rows that the pairs live on: it may decide a tie
PROBES = 4  # each two give one sample of the asymmetry within a multiple eigenvalue's space
NO_SOLVES = (
    "A − near·B could not be solved accurately. Pass A and B as matrices, so that they can be "
    "factorised, or give a better approximate inverse as the preconditioner."
)


def find_nearest(series: Series) -> OptimizeResult:
    with suppress(InfiniteError):
        if (result := from_an_end(series)) is not None:
            return result
    try:
        nearest = Nearest(series)
        result = nearest.find(carefully=False)
        if result.status == Status.STALLED and nearest.inverse.is_usable:
            return nearest.find(carefully=True)  # the solves were not refined
        return result
    except TimeoutError:
        return with_status(any_pairs(series), Status.MAX_TIME)
    except SolveError:
        return with_status(any_pairs(series), Status.STALLED, NO_SOLVES)


def any_pairs(series: Series) -> OptimizeResult:
    """A run that cannot go on still returns k orthonormal vectors, with true residuals."""
    mass = series.arguments.mass
    # With a singular B, the lowest pairs of A may be infinite. Those of the identity are not.
    brief = series if mass is None else series.but(matrix=sp.identity(series.arguments.rows))
    result = brief.but(preconditioner=None).run(maxiter=0)
    return with_quotients(result, result.x, series.matrices)


def with_quotients(result: OptimizeResult, x: Array, matrices: Matrices) -> OptimizeResult:
    """A copy that holds these B-orthonormal columns, with their values and residuals."""
    images, mass_x = matrices.times(matrices.matrix, x), matrices.times(matrices.mass, x)
    values = np.einsum("ij,ij->j", x.conj(), images).real
    return with_pairs(result, values, x, 2 * (images - values * mass_x))


def distance_from(shift: float) -> Callable[[Array], Array]:
    return lambda values: np.abs(values - shift)


def from_an_end(series: Series) -> OptimizeResult | None:
    """If σ lies beyond an end of the spectrum, or hardly inside, the extreme pairs are nearest."""
    arguments, shift = series.arguments, series.arguments.near
    assert shift is not None
    if not (arguments.preconditioner is None or isinstance(arguments.preconditioner, str)):
        return None  # the caller's inverse is better used for the transform
    diagonal = shifted_diagonal(arguments.matrix, arguments.mass, shift)
    for sign in (1, -1):
        if diagonal is not None and np.any(sign * diagonal < 0):
            continue
        # Most such matrices are semidefinite, and would only lose time to an estimate.
        is_likely = (
            diagonal is not None
            and sign * shift <= 0
            and np.all(sign * arguments.matrix.diagonal().real > 0)
        )
        if (
            not is_likely
            and sign * (series.estimate(sign < 0, ESTIMATE_STEPS, "diagonal") - shift) < 0
        ):
            continue
        result = series.but(largest=sign < 0).run()
        first, last = sign * (result.eigenvalues[[0, -1]] - shift)
        slack = result.residual_norms[0] * norm(result.x[:, :1])[0]
        if not result.success or last + slack >= -first:
            return best_of([result], arguments.k, distance_from(shift))
        break
    return None


def shifted_diagonal(matrix: Any, mass: Any, shift: float) -> Array | None:
    if not all(isinstance(m, np.ndarray | None) or sp.issparse(m) for m in (matrix, mass)):
        return None
    return (matrix.diagonal() - shift * (1 if mass is None else mass.diagonal())).real


class Nearest:
    """The solver gets SᴴTS with T = (A − σB)⁻¹. If B = SSᴴ, it needs no mass. For a B without
    such a root, S = B, and B is its mass."""

    def __init__(self, series: Series) -> None:
        self.series, self.matrices = series, series.matrices
        arguments, matrices = series.arguments, series.matrices
        assert arguments.near is not None
        self.shift, self.k, wish = arguments.near, arguments.k, arguments.preconditioner
        self.normals = matrices.normals(arguments.constraints)
        require_room(self.normals.shape[1], self.k, matrices.rows)
        if matrices.mass is not None and matrices.mass.diagonal is not None:
            massless = massless_rows(matrices.mass.diagonal, series.team)
            require_finite_pairs(massless, self.k, series.team)
        self.root = None if matrices.mass is None else mass_root(matrices, series.is_overdue)
        self.root_adjoint = None if self.root is None else self.root.conj().T
        is_named = wish is None or isinstance(wish, str)
        given = None if is_named else matrices.wrapper.wrap(wish, "preconditioner", strict=False)
        factorises = is_named and may_factorise(wish, matrices.is_explicit)
        factoriser = series.factoriser if factorises else None
        self.inverse = Inverse(matrices, self.shift, given, factoriser, series.is_overdue)
        # Under constraints Cᴴx = 0, T becomes T − Z(CᴴZ)⁻¹Zᴴ with Z = TC.
        self.border = self.inverse(self.normals, True) if self.normals.size else self.normals
        self.border_weights = np.linalg.pinv(self.normals.conj().T @ self.border, 1e-15)

    def times_root(self, columns: Array, adjoint: bool = False) -> Array:
        if self.root is None:
            return self.matrices.times(self.matrices.mass, columns)
        return (self.root_adjoint if adjoint else self.root) @ columns

    def solve(self, columns: Array, carefully: bool) -> Array:
        """Apply T, outside the constraints and the locked pairs."""
        if self.locked.size:
            columns = columns - self.mass_locked @ (self.locked.conj().T @ columns)
        solution = self.inverse(columns, carefully)
        if self.border.size:
            solution -= self.border @ (self.border_weights @ (self.normals.conj().T @ solution))
        return self.unlocked(solution)

    def unlocked(self, columns: Array) -> Array:
        if not self.locked.size:
            return columns
        return columns - self.locked @ (self.mass_locked.conj().T @ columns)

    def find(self, carefully: bool) -> OptimizeResult:
        matrices, arguments = self.matrices, self.series.arguments
        self.locked: Array = np.empty((matrices.rows, 0), matrices.dtype)
        self.mass_locked: Array = self.locked
        changes: Changes = {"constraints": None, "by_magnitude": True, "is_checked_later": True}
        starts = arguments.starts
        changes["preconditioner"] = None
        if self.root is not None:
            changes["mass"] = None
            starts = None if starts is None else self.times_root(starts.T, adjoint=True).T
        if arguments.options.callback is not None or arguments.options.gtol is not None:
            changes["options"] = arguments.options._replace(gtol=None, callback=self.callback())
        while (count := self.k - self.locked.shape[1]) > 0:
            operator = measured(
                lambda x: self.times_root(self.solve(self.times_root(x), carefully), True), matrices
            )
            series = self.series.but(**changes).but(matrix=operator, k=count, starts=starts)
            result = series.run(find_dominant) or from_both_ends(series)
            self.lock(result.x[:, self.are_final(result)] if result.success else result.x)
            starts = None
        return self.judged(result)

    def are_final(self, result: OptimizeResult) -> Array:
        """Which pairs of T need no further run? A residual r maps back to r/ν²."""
        sizes = np.abs(result.eigenvalues)
        if not sizes[0] > 0:
            raise SolveError
        in_range = np.maximum(sizes, sizes[0] / WIDE_RANGE)
        residuals = (result.jac if self.root is None else self.root @ result.jac) / (2 * in_range)
        roots, x = self.inverse.judged_roots, self.in_callers_rows(result.x)
        errors = norm(residuals / roots) / in_range / norm(roots * x)
        allowed = backward_tolerance(self.series.arguments, self.matrices)
        is_accurate = (sizes == in_range) & (errors <= allowed / 2)
        if (gtol := self.series.arguments.options.gtol) is not None:
            is_accurate &= norm(residuals) / in_range <= gtol / 4
        return is_accurate | (sizes >= sizes[0] / NARROW_RANGE)

    def in_callers_rows(self, x: Array) -> Array:
        """Vectors of unit mass."""
        if self.root is None:
            return x
        x = self.solve(self.root @ x, carefully=False)
        lengths = norm(self.times_root(x, adjoint=True))
        return x / np.where(lengths > 0, lengths, 1)

    def lock(self, columns: Array) -> None:
        """One more solve maps the vectors back, and clears them of what A would magnify."""
        vectors = self.solve(self.times_root(columns), carefully=True)
        for _ in range(2):
            vectors = self.unlocked(vectors / norm(vectors))
            images = self.matrices.times(self.matrices.mass, vectors)
            try:
                triangle = scipy.linalg.cholesky(vectors.conj().T @ images)
            except (scipy.linalg.LinAlgError, ValueError) as error:
                raise SolveError from error
            weights = scipy.linalg.solve_triangular(triangle, np.eye(len(triangle)))
            vectors, images = vectors @ weights, images @ weights
        self.locked = np.hstack([self.locked, vectors])
        self.mass_locked = np.hstack([self.mass_locked, images])

    def judged(self, result: OptimizeResult) -> OptimizeResult:
        """Rayleigh–Ritz on A and B themselves, and the verdict on their residuals."""
        matrices, x = self.matrices, self.locked
        offsets, rotation = np.linalg.eigh(x.conj().T @ matrices.shifted_times(self.shift, x))
        order = np.argsort(np.abs(offsets), kind="stable")
        result = with_quotients(result, x @ rotation[:, order], matrices)
        if self.normals.size:  # the multipliers of the constraints
            jac = result.jac - self.normals @ (self.normals.conj().T @ result.jac)
            result = with_pairs(result, result.eigenvalues, result.x, jac)
        result = best_of([result], self.k, distance_from(self.shift))
        result.preconditioner, arguments = self.inverse.name, self.series.arguments
        gtol = math.inf if arguments.options.gtol is None else arguments.options.gtol
        if result.success and 2 * result.residual_norms.max() > gtol:
            return with_status(result, Status.STALLED)
        scale = norm(self.inverse.judged_roots * result.x).min() ** 2
        if result.success and self.inverse.shift - self.shift > MOST_MOVE * scale:
            return with_status(result, Status.STALLED, NO_SOLVES)
        return verified(result, arguments, matrices)

    def callback(self) -> Callable[..., object] | None:
        """The caller's, shown the vectors in the caller's rows."""
        callback = self.series.arguments.options.callback
        if callback is None:
            return None

        def report(intermediate_result: OptimizeResult) -> object:
            x = np.hstack([self.locked, self.in_callers_rows(intermediate_result.x)])
            if not wants_result(callback):
                return callback(x)
            pairs = with_quotients(intermediate_result, x, self.matrices)
            fields = {name: pairs[name] for name in ("x", "fun", "jac", "grad_norm")}
            return callback(intermediate_result=OptimizeResult(intermediate_result | fields))

        return report


def measured(multiply: Solve, matrices: Matrices) -> OwnOperator:
    """With its relative error where it magnifies most, which random vectors would hardly show."""
    probes = multiply(np.transpose([matrices.random.draw() for _ in range(PROBES)]))
    magnitude = float(np.abs(probes).max()) or 1.0
    probes = np.linalg.qr(probes / magnitude)[0]
    images = multiply(np.column_stack([probes, 0.7 * probes.sum(axis=1)]))
    images = images / (norm(images).max() or 1)
    forms = probes.conj().T @ images[:, :-1]
    nonlinearity = np.linalg.norm(images[:, -1] - 0.7 * images[:, :-1].sum(axis=1))
    error = max(float(nonlinearity), float(np.abs(forms - forms.conj().T).max()), matrices.epsilon)
    if not math.isfinite(magnitude + error):
        raise SolveError
    return OwnOperator(
        lambda rows: np.ascontiguousarray(multiply(rows.T).T, matrices.dtype),
        matrices.rows,
        matrices.dtype,
        magnitude,
        error,
        is_inexact=False,
        has_cheap_blocks=False,
    )
