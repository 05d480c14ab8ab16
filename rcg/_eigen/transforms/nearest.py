"""The pairs nearest σ are those of largest |ν| for (A − σB)⁻¹Bx = νx, where λ = σ + 1/ν."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.optimize import OptimizeResult

from rcg._arrays import Array
from rcg._eigen.basis import require_room
from rcg._eigen.extreme import find_dominant
from rcg._eigen.matrices import Matrices, norm
from rcg._eigen.pencil import massless_rows, require_finite_pairs
from rcg._eigen.preconditioners.policy import may_factorise
from rcg._eigen.series import Changes, Series, best_of, with_pairs, with_status
from rcg._eigen.transforms.inverse import Inverse, Solve, SolveError, factorise
from rcg._eigen.transforms.magnitude import from_both_ends
from rcg._operators.entries import dense_copy, has_entries, has_rows, rows_of, sparse_diagonal
from rcg._operators.inputs.own import OwnOperator
from rcg._run import wants_result
from rcg._status import Status

ESTIMATE_STEPS = 15
# The largest |ν| leaves its error in the others. Beyond the wide range they get a run without it.
# Within the narrow one, such a run would gain nothing. In between, their residuals decide.
NARROW_RANGE, WIDE_RANGE = 3, 1e3
ALLOWED_ROUNDINGS = 1e4  # in a true residual, which also holds those of the solves
PROBES = 4  # each two give one sample of the asymmetry within a multiple eigenvalue's space
MASS_LIFT = 1e-8
NO_SOLVES = (
    "A − near·B could not be solved accurately. Pass A and B as matrices, so that they can be "
    "factorised, or give a better approximate inverse as the preconditioner."
)


def find_nearest(series: Series) -> OptimizeResult:
    if (result := from_an_end(series)) is not None:
        return result
    try:
        nearest = Nearest(series)
        result = nearest.find(carefully=False)
        if result.status == Status.LINE_SEARCH_FAILED and nearest.inverse.is_usable:
            return nearest.find(carefully=True)  # the solves were not refined
        return result
    except TimeoutError:
        return with_status(any_pairs(series), Status.MAX_TIME)
    except SolveError:
        return with_status(any_pairs(series), Status.LINE_SEARCH_FAILED, NO_SOLVES)


def any_pairs(series: Series) -> OptimizeResult:
    """A run that cannot go on still returns k orthonormal vectors, with true residuals."""
    return series.but(preconditioner=None).run(maxiter=0)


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
        if not is_likely and sign * (series.estimate(sign < 0, ESTIMATE_STEPS) - shift) < 0:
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
    """The solver gets SᴴTS with T = (A − σB)⁻¹. If B = SSᴴ for a diagonal S, it needs no mass.
    Otherwise S = B, and B is its mass."""

    def __init__(self, series: Series) -> None:
        self.series, self.matrices = series, series.matrices
        arguments, matrices = series.arguments, series.matrices
        assert arguments.near is not None
        self.shift, self.k, wish = arguments.near, arguments.k, arguments.preconditioner
        self.normals = matrices.normals(arguments.constraints)
        require_room(self.normals.shape[1], self.k, matrices.rows)
        self.roots = None
        if matrices.mass is None or matrices.mass.is_diagonal:
            assert matrices.masses is not None
            require_finite_pairs(massless_rows(matrices.masses, series.team), self.k, series.team)
            self.roots = np.sqrt(matrices.masses)[:, None]
        is_named = wish is None or isinstance(wish, str)
        given = None if is_named else matrices.wrapper.wrap(wish, "preconditioner", strict=False)
        factorises = is_named and may_factorise(wish, matrices.is_explicit)
        self.inverse = Inverse(matrices, self.shift, given, factorises, series.is_overdue)
        # Under constraints Cᴴx = 0, T becomes T − Z(CᴴZ)⁻¹Zᴴ with Z = TC.
        self.border = self.inverse(self.normals, True) if self.normals.size else self.normals
        self.border_weights = np.linalg.pinv(self.normals.conj().T @ self.border, 1e-15)

    def scaled(self, columns: Array) -> Array:
        matrices = self.matrices
        if matrices.mass is None or self.roots is None:
            return matrices.times(matrices.mass, columns)
        return self.roots * columns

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
        if self.roots is None:
            changes["preconditioner"] = inverse_mass(matrices)
        else:
            changes["mass"] = changes["preconditioner"] = None
            starts = None if starts is None else starts * self.roots.T
        if arguments.options.callback is not None or arguments.options.gtol is not None:
            changes["options"] = arguments.options._replace(gtol=None, callback=self.callback())
        while (count := self.k - self.locked.shape[1]) > 0:
            operator = measured(
                lambda x: self.scaled(self.solve(self.scaled(x), carefully)), matrices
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
        residuals = result.jac / (2 * in_range) * (1 if self.roots is None else self.roots)
        allowed = self.allowed_residuals(self.shift, self.in_callers_rows(result.x))
        is_accurate = (sizes == in_range) & (norm(residuals) / in_range <= allowed / 2)
        return is_accurate | (sizes >= sizes[0] / NARROW_RANGE)

    def allowed_residuals(self, values: Array | float, x: Array) -> Array | float:
        matrices, arguments = self.matrices, self.series.arguments
        if arguments.options.gtol is not None:
            return arguments.options.gtol / 2
        sizes = matrices.size_at(np.maximum(np.abs(values), abs(self.shift))) * norm(x)
        return max(ALLOWED_ROUNDINGS * matrices.epsilon, 10 * arguments.tolerance) * sizes

    def in_callers_rows(self, x: Array) -> Array:
        return x if self.roots is None else x / np.where(self.roots > 0, self.roots, np.inf)

    def lock(self, columns: Array) -> None:
        """One more solve maps the vectors back, and clears them of what A would magnify."""
        vectors = self.solve(self.scaled(columns), carefully=True)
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
        x = x @ rotation[:, order]
        images, mass_x = matrices.times(matrices.matrix, x), matrices.times(matrices.mass, x)
        values = np.einsum("ij,ij->j", x.conj(), images).real
        residuals = images - values * mass_x
        if self.normals.size:  # the multipliers of the constraints
            residuals -= self.normals @ (self.normals.conj().T @ residuals)
        result = with_pairs(result, values, x, 2 * residuals)
        result.preconditioner = self.inverse.name
        allowed = self.allowed_residuals(values, x)
        if result.success and not np.all(result.residual_norms <= allowed):
            return with_status(result, Status.LINE_SEARCH_FAILED)
        return best_of([result], self.k, distance_from(self.shift))

    def callback(self) -> Callable[..., object] | None:
        """The caller's, shown the vectors in the caller's rows."""
        callback = self.series.arguments.options.callback
        if callback is None:
            return None

        def report(intermediate_result: OptimizeResult) -> object:
            x = np.hstack([self.locked, self.in_callers_rows(intermediate_result.x)])
            if not wants_result(callback):
                return callback(x)
            images = self.matrices.times(self.matrices.matrix, x)
            values = np.einsum("ij,ij->j", x.conj(), images).real
            jac = 2 * (images - values * self.matrices.times(self.matrices.mass, x))
            fields = {"x": x, "fun": values.sum(), "jac": jac, "grad_norm": np.linalg.norm(jac)}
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


def inverse_mass(matrices: Matrices) -> Any:
    """With this preconditioner, a residual leads to the next vector of the Krylov space."""
    mass = matrices.mass
    if mass is None or mass.diagonal is None or not has_entries(mass):
        return None
    lift = MASS_LIFT * np.where(mass.diagonal > 0, mass.diagonal, mass.magnitude / MASS_LIFT)
    entries = rows_of(mass).as_scipy() if has_rows(mass) else dense_copy(mass)
    return factorise(entries + sparse_diagonal(lift), pivots=False)
