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
from rcg._sparse.analysis import Forecast


class Rates(NamedTuple):
    sparse_entry: float = 0.8  # in a product with one vector
    single_entry: float = 0.08  # in a step of a polynomial, for each vector
    dense_entry: float = 0.2  # in a product with up to four vectors
    vector_entry: float = 1.0  # in one pass over a vector
    basis_entry: float = 0.3  # to orthogonalise one vector of a panel against it
    hierarchy_entry: float = 90  # of A, to build multigrid, with each row counted as fifteen more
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
DEGREES_PER_LAYER = 8  # and in all, for each layer of a mesh that half a wave spans
CORRECTIONS, CYCLES = 5, 38  # of a run with multigrid
CYCLE_PRODUCTS, CYCLE_ROW_ENTRIES = 2.3, 70  # a cycle reads A so often, and so much more for a row
WIDE_SHARE = 0.55  # of the work for a lane, where a large job has 16 of them and all the threads
OLD_FACTOR_SOLVES = 12  # for each pair, with the factor of a matrix that has changed a little
COUNT_SOLVES = 4  # that check a factor's inertia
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
    return PANEL_SOLVES.get(width, max(0.2 * width, PANEL_SOLVES[4]))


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


def davidson_step(pencil: Pencil, k: int, solve_work: float, width: int) -> StepCost:
    solve_work *= panel_solves(pencil, width) / width
    fixed = projected_work(2 * (k + 8), 2 if pencil.matrix.is_complex else 1)
    vector = products_work(pencil) + solve_work + 10 * RATES.vector_entry * length_of(pencil)
    return StepCost(fixed, vector, 3 * basis_work(pencil))


def old_factor_work(pencil: Pencil, k: int, solve_work: float) -> float:
    """Of a run on the last problem's factor, in panels of up to four."""
    width = min(k, 4)
    step = davidson_step(pencil, k, solve_work, width)
    each = step.fixed / width + step.vector + 2 * (k + 8) * step.basis
    return OLD_FACTOR_SOLVES * (k + 2) * each


def slice_work(pencil: Pencil, form: Forecast, size: int) -> float:
    """A slice takes two pivoted factors: one at its edge, and one at its shift."""
    solves, other_work = shifted_run(pencil, size, 4)
    solve_work = form.solve_work(pencil.dtype)
    return (
        2 * (1.5 * form.work(pencil.dtype) + COUNT_SOLVES * solve_work)
        + solves * solve_work
        + other_work
    )


def block_size(k: int, lanes: int) -> int:
    """With guard vectors, in whole panels where that does not take too much memory."""
    return min(-(-(k + max(3, k // 5)) // lanes) * lanes, 2 * k + 2)


def polynomial_step(pencil: Pencil, k: int) -> StepCost:
    products, passes = products_work(pencil), RATES.vector_entry * length_of(pencil)
    fixed = 10 * RATES.call + projected_work(2 * block_size(k, 8), 1)
    degree = products * RATES.single_entry / RATES.sparse_entry + 0.5 * passes
    return StepCost(fixed, 0.6 * products + 25 * passes, 5 * basis_work(pencil), degree)


def polynomial_work(pencil: Pencil, k: int, layers: float = 0) -> float:
    """At least. A stiff mesh takes more, as each product carries news across one of its layers."""
    step, size = polynomial_step(pencil, k), block_size(k, 8)
    degrees = max(LEAST_STEPS * LEAST_DEGREE, DEGREES_PER_LAYER * layers / k ** (1 / 3))
    each = LEAST_STEPS * (step.vector + size * step.basis) + degrees * step.degree
    return LEAST_STEPS * step.fixed + size * each


def entries_of(pencil: Pencil) -> float:
    assert isinstance(pencil.matrix, SparseOperator)
    return pencil.matrix.entries


def hierarchy_work(pencil: Pencil) -> float:
    """Its dense and Python parts take as long as a small mesh does."""
    entries = entries_of(pencil) + 15 * pencil.rows
    return RATES.hierarchy_entry * (entries * (1 + pencil.matrix.is_complex) + 5e5)


def cycle_work(pencil: Pencil, cycle_entries: float | None = None) -> float:
    """For one lane of a wide panel. The entries that it reads are guessed unless given."""
    entries = cycle_entries or CYCLE_PRODUCTS * entries_of(pencil) + CYCLE_ROW_ENTRIES * pencil.rows
    return WIDE_SHARE * RATES.single_entry * entries * (2.5 if pencil.matrix.is_complex else 1)


def loop_cycle_work(pencil: Pencil, cycle_entries: float | None = None) -> float:
    return cycle_work(pencil, cycle_entries) * 0.9 * RATES.sparse_entry / RATES.single_entry


def multigrid_step(pencil: Pencil, k: int, cycle_entries: float | None = None) -> StepCost:
    """Its degree is a step of conjugate gradients, which projects twice in single precision."""
    step = polynomial_step(pencil, k)
    others = 2 * RATES.vector_entry * length_of(pencil) + block_size(k, 8) * basis_work(pencil) / 3
    return step._replace(
        degree=WIDE_SHARE * step.degree + cycle_work(pencil, cycle_entries) + others
    )


def multigrid_work(pencil: Pencil, k: int) -> float:
    """Of a whole run, with the hierarchy."""
    step, size = multigrid_step(pencil, k), block_size(k, 8)
    each = CORRECTIONS * (step.vector + size * step.basis) + CYCLES * step.degree
    return hierarchy_work(pencil) + CORRECTIONS * step.fixed + size * each


def loop_multigrid_work(pencil: Pencil, k: int) -> float:
    return hierarchy_work(pencil) + 1.5 * k * CYCLES * (
        2 * loop_step_work(pencil) + loop_cycle_work(pencil)
    )
