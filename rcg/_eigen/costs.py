"""Every estimate of the eigensolver's work, in nanoseconds of a typical core.

They come from counts and never from the clock, so that a run is repeatable. Only their ratios
matter. `python -m benchmarks.eigen.rates` measures the table again. The forecasts of a factor are
made by `_sparse/analysis.py` and `_sparse/factoriser.py`.
"""

from typing import NamedTuple

from rcg._eigen.pencil import Pencil
from rcg._operators.callback import CallbackOperator
from rcg._operators.operator import Operator
from rcg._operators.sparse import SparseOperator


class Rates(NamedTuple):
    sparse_entry: float = 0.8  # in a product with one vector
    single_entry: float = 0.12  # in a step of a polynomial, for each vector
    dense_entry: float = 0.2  # in a product with up to four vectors
    vector_entry: float = 1.0  # in one pass over a vector
    basis_entry: float = 0.3  # to orthogonalise one vector of a panel against it
    eigh_cube: float = 0.2  # n³ times this
    eigh_square: float = 70  # and n² times this
    call: float = 2e4  # of a user's function, or a step of a block


RATES = Rates()

# Early on, an easy run converges as slowly as a hard one. So the work to come is never put above
# this many times the work done, which bounds the loss on either kind.
MOST_TO_COME = 10
LOOP_SOLVES = 12  # for one pair with a factor
# Where the spectrum of T decays, Lanczos takes so many vectors for each pair, and so many panels.
VECTORS_PER_PAIR, EXTRA_PANELS = 2.2, 10
LEAST_STEPS, LEAST_DEGREE = 5, 30  # of a cold run with polynomials on a stiff matrix
PANEL_SOLVES = {1: 1.0, 2: 1.15, 4: 1.15, 8: 1.6}  # by lanes, in solves with one real vector


class StepCost(NamedTuple):
    """See iteration.pxd."""

    fixed: float
    vector: float
    basis: float
    degree: float = 0.0


def product_work(operator: Operator | None) -> float:
    if operator is None:
        return 0
    if isinstance(operator, SparseOperator):
        work = RATES.sparse_entry * operator.entries + RATES.vector_entry * operator.rows
        return work * (2.5 if operator.is_complex else 1)
    if isinstance(operator, CallbackOperator):  # as for a stencil; the ranks must agree on it
        return RATES.call
    return RATES.dense_entry * operator.rows * operator.length


def products_work(pencil: Pencil) -> float:
    return product_work(pencil.matrix) + product_work(pencil.mass)


def length_of(pencil: Pencil) -> int:
    return pencil.team.all_rows * (2 if pencil.matrix.is_complex else 1)


def projected_work(size: int, parts: int) -> float:
    """Of a dense eigenproblem."""
    return RATES.call + size * size * parts * (RATES.eigh_square + RATES.eigh_cube * size * parts)


def dense_work(pencil: Pencil) -> float:
    work = projected_work(pencil.team.all_rows, 2 if pencil.matrix.is_complex else 1)
    return work * (1 if pencil.mass is None else 1.5)


def loop_step_work(pencil: Pencil) -> float:
    """Single precision halves the bytes."""
    work = 0.6 * products_work(pencil) + 2 * RATES.vector_entry * length_of(pencil)
    return work / (2 if pencil.matrix.single_products else 1) + 300


def basis_work(pencil: Pencil) -> float:
    return RATES.basis_entry * length_of(pencil) * (2 if pencil.matrix.is_complex else 1)


def panel_solves(pencil: Pencil, width: int) -> float:
    if pencil.matrix.is_complex:
        return max(1, 0.7 * width / 2)
    return PANEL_SOLVES.get(width, 0.2 * width)


def lanczos_step(pencil: Pencil, width: int, solve_work: float | None) -> StepCost:
    """`solve_work` is None without a factor of A − σB."""
    vector = 8 * RATES.vector_entry * length_of(pencil) + 1.3 * product_work(pencil.mass)
    fixed, basis = RATES.call, basis_work(pencil) * (1 + 1 / width)
    if solve_work is not None:
        fixed += panel_solves(pencil, width) * solve_work
    elif isinstance(pencil.matrix, SparseOperator | CallbackOperator):
        vector += product_work(pencil.matrix)
    else:
        fixed += product_work(pencil.matrix)
    return StepCost(fixed, vector, basis)


def shifted_run(pencil: Pencil, k: int, width: int) -> tuple[float, float]:
    """The solves of a run of Lanczos with a good shift, and its other work."""
    panels, step = VECTORS_PER_PAIR * k / width + EXTRA_PANELS, lanczos_step(pencil, width, 0)
    size = panels * width
    other = panels * step.fixed + size * (step.vector + 0.7 * size * step.basis)
    other += 2 * projected_work(int(size), 1) + k * products_work(pencil)
    return panels * panel_solves(pencil, width), other


def best_width(pencil: Pencil, k: int, solve_work: float) -> int:
    """A wider panel is cheaper for each vector, but needs more. One would need two looks."""

    def total(width: int) -> float:
        solves, other = shifted_run(pencil, k, width)
        return solves * solve_work + other

    return min((2, 4) if pencil.matrix.is_complex else (2, 4, 8), key=total) if k > 1 else 1


def davidson_step(pencil: Pencil, k: int, solve_work: float) -> StepCost:
    fixed = projected_work(2 * (k + 8), 2 if pencil.matrix.is_complex else 1)
    vector = products_work(pencil) + solve_work + 10 * RATES.vector_entry * length_of(pencil)
    return StepCost(fixed, vector, 3 * basis_work(pencil))


def block_size(k: int, lanes: int) -> int:
    """With guard vectors, in whole panels where that does not take too much memory."""
    return min(-(-(k + max(3, k // 4)) // lanes) * lanes, 2 * k + 2)


def polynomial_step(pencil: Pencil, k: int) -> StepCost:
    products, passes = products_work(pencil), RATES.vector_entry * length_of(pencil)
    fixed = 10 * RATES.call + projected_work(2 * block_size(k, 8), 1)
    degree = products * RATES.single_entry / RATES.sparse_entry + 0.7 * passes
    return StepCost(fixed, 0.8 * products + 25 * passes, 5 * basis_work(pencil), degree)


def least_polynomial_work(pencil: Pencil, k: int) -> float:
    step, size = polynomial_step(pencil, k), block_size(k, 8)
    each = step.vector + size * step.basis + LEAST_DEGREE * step.degree
    return LEAST_STEPS * (step.fixed + size * each)
