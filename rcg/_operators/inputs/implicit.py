"""Wrap a LinearOperator or a function as an operator, and probe it with random vectors.

An inexact product, such as a difference quotient or an inner solve, is about as far from linear as
from symmetric. A product that is linear but not symmetric belongs to another kind of problem.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rcg._arrays import EPSILON, SINGLE_EPSILON, Array, dtype_of, precision_of
from rcg._operators.callback import CallbackOperator
from rcg._operators.inputs.advice import GENERAL_SOLVER
from rcg._operators.inputs.block_form import BlockForm, has_own_matmat
from rcg._operators.inputs.petsc import PetscOperator
from rcg._operators.inputs.products import CheckedProduct, RescaledProduct, length_of
from rcg._operators.operator import Operator
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team

EXACT_ROUNDINGS = 8  # an asymmetry within this many is the rounding of an exact product
PROBES = 4  # six pairs, so that chance rarely hides an asymmetry
# The asymmetry, in the Frobenius norm, of entries that were singles once.
PROMOTED_ASYMMETRY = 2 * SINGLE_EPSILON
COARSE_ROUNDINGS = 100  # of a type that the operator declares or returns
ASYMMETRY_PER_NONLINEARITY = 10  # they are two samples of one error, so allow for scatter
LARGEST_NONLINEARITY = 1e-3  # beyond this, too few digits are left to call it an eigenproblem
ERROR_MARGIN = 2  # the vectors of a run meet larger errors than a few probes do


def implicit_operator(
    source: Any, name: str, rows: int, dtype: type, team: Team, random: RandomVectors, strict: bool
) -> Operator:
    """One product finds the size of the operator. If `strict`, a second tests its symmetry."""
    product = CheckedProduct(source, name, rows)
    rescaled = RescaledProduct(team.guard(product), team)
    diagonal = source.local_diagonal() if isinstance(source, PetscOperator) else None
    operator = CallbackOperator(rescaled, rows, dtype is complex, diagonal)
    if team.min(float(has_own_matmat(source))):
        operator.offer_block_form(BlockForm(source, product, rescaled, team))
    first = random.draw()
    first_image = operator.times(first, team)
    size = team.max(float(np.abs(first_image).max(initial=0)))
    if not 0 < size < math.inf:
        return operator  # zero, or the run will report that it is not finite
    operator.calibrate(size, team.max(product.precision))
    rescaled.is_active = team.max(float(product.single_only)) > 0
    if not strict:
        return operator

    second = random.draw()
    with np.errstate(all="ignore"):
        first_image, second_image = first_image / size, operator.times(second, team) / size
        operator.note_row_sizes(np.abs(first_image) + np.abs(second_image))
        gap = np.vdot(second, first_image) - np.vdot(second_image, first)  # vᴴ(A − Aᴴ)u
        sums = [gap, np.vdot(first_image, first_image), np.vdot(first, first_image) * size]
        gap, square, fingerprint = team.sum(np.array(sums))
        asymmetry = abs(gap) / math.sqrt(abs(square))
    random.depend_on(np.array([fingerprint.real]))
    rounding = EXACT_ROUNDINGS * operator.epsilon + math.sqrt(team.all_rows) * EPSILON
    if not rounding < asymmetry < math.inf:
        return operator

    rescaled.is_active = True
    asymmetry, nonlinearity = measure(lambda v: operator.times(v, team) / size, random, team)
    if math.isfinite(asymmetry + nonlinearity):
        precision = max(operator.epsilon, team.max(precision_of(dtype_of(source))))
        require_hermitian(name, dtype, asymmetry, nonlinearity, precision)
        error = ERROR_MARGIN * max(asymmetry, nonlinearity)
        operator.calibrate(size, max(operator.epsilon, error), error > operator.epsilon)
    return operator


def measure(
    times: Callable[[Array], Array], random: RandomVectors, team: Team
) -> tuple[float, float]:
    """Return the asymmetry and the nonlinearity, as shares of the length of a product."""

    def unit(vector: Array) -> Array:
        return vector / length_of(vector, team)

    probes = [unit(random.draw()) for _ in range(PROBES)]
    images = [times(probe) for probe in probes]
    # A difference quotient errs most on a vector that a few entries dominate, as 1/u is.
    spike = unit(1 / (abs(random.draw()) + EPSILON)).astype(probes[0].dtype)
    trials = [
        (probes[0] + probes[1], images[0], images[1]),
        (probes[2] - spike / 2, images[2], -times(spike) / 2),
    ]
    totals = [times(vector) for vector, _, _ in trials]
    with np.errstate(all="ignore"):
        length = np.max([length_of(image, team) for image in images])
        nonlinearities = [
            length_of(total - first - second, team) / np.maximum(length, length_of(total, team))
            for total, (_, first, second) in zip(totals, trials, strict=True)
        ]
        forms = team.sum(np.array([[np.vdot(u, image) for image in images] for u in probes]))
        gaps = abs(forms - forms.conj().T)[np.triu_indices(PROBES, 1)]
        asymmetry = np.sqrt(np.mean(gaps**2) * team.all_rows / 2) / length
    return float(asymmetry), float(np.max(nonlinearities))


def require_hermitian(
    name: str, dtype: type, asymmetry: float, nonlinearity: float, precision: float
) -> None:
    rounding = max(PROMOTED_ASYMMETRY, COARSE_ROUNDINGS * precision)
    if nonlinearity > max(LARGEST_NONLINEARITY, rounding):
        raise ValueError(
            f"{name} is not linear: {name}(u + v) and {name}u + {name}v differ by a relative "
            f"{nonlinearity:.2g} for random u and v. If it runs an inner solve or takes "
            "differences, make them more accurate."
        )
    if asymmetry > max(rounding, ASYMMETRY_PER_NONLINEARITY * nonlinearity):
        kind = "Hermitian" if dtype is complex else "symmetric"
        raise ValueError(
            f"{name} is not {kind}: uᴴ{name}v and the conjugate of vᴴ{name}u differ by a relative "
            f"{asymmetry:.2g} for random u and v. For its eigenvalues, use {GENERAL_SOLVER}. If it "
            "should be, look for Dirichlet rows whose columns were kept, or for rows that were "
            f"normalised. If the difference is noise, pass ({name} + {name}.H) / 2."
        )
