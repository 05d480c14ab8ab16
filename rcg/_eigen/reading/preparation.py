"""From checked arguments to the operators, and to the problem that the plan sees."""

from collections.abc import Callable

import numpy as np

from rcg._arrays import Array
from rcg._eigen.errors import InfiniteError
from rcg._eigen.methods.sphere.definite import require_definite_mass
from rcg._eigen.pencil import Pencil
from rcg._eigen.problem import Problem, threads_of
from rcg._eigen.reading.arguments import Arguments
from rcg._eigen.reading.balance import balancing_scales, scaled
from rcg._eigen.reading.order import better_order, reordered
from rcg._operators.inputs.wrapper import Wrapper
from rcg._operators.sparse import SparseOperator
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team
from rcg._sparse import aggregation
from rcg._sparse.factoriser import Factoriser


def read_pencil(arguments: Arguments, team: Team) -> Pencil:
    # Random vectors depend on the problem as well as the seed. An answer is the start's whole
    # share of an eigenspace, so after deflation the same start would miss a repeated value.
    random = RandomVectors(arguments.key, arguments.rows, arguments.is_complex, team)
    if arguments.constraints is not None:
        random.depend_on(np.ones(len(arguments.constraints)))
    wrapper = Wrapper(arguments.rows, complex if arguments.is_complex else float, team, random)
    matrix = wrapper.wrap(arguments.matrix, "A")
    mass = None if arguments.mass is None else wrapper.wrap(arguments.mass, "B")
    return Pencil(matrix, mass, wrapper, threads_of(arguments))


def read_problem(
    arguments: Arguments,
    callers: Pencil,
    is_overdue: Callable[[], bool],
    earlier: tuple[Problem, Array] | None = None,
) -> Problem:
    """An `earlier` problem, with its eigenvectors, saves work if it has the same pattern."""
    before, guesses = earlier or (None, None)
    is_same = before is not None and has_same_pattern(before.callers, callers)
    if earlier is not None and not callers.team.min(float(is_same)):
        before = guesses = None
    if arguments.starts is not None or arguments.interval or not arguments.escape_saddles:
        guesses = None
    wrapper, team, pencil, scales = callers.wrapper, callers.team, callers, None
    wish, is_textbook = arguments.preconditioner, arguments.options.textbook
    is_named = wish is None or isinstance(wish, str)
    given = None if is_named else wrapper.wrap(wish, "preconditioner", strict=False)
    order = None if before is None else before.order
    if before is None and is_named and not is_textbook:
        order = better_order(callers, arguments.k > 1 or arguments.interval is not None)
    if order is not None:
        pencil = reordered(callers, order)
    if pencil.mass is not None and not is_textbook:
        scales = team.together(balancing_scales, pencil.matrix, pencil.mass, wrapper)
    if pencil.mass is not None and scales is not None:
        matrix = scaled(pencil.matrix, scales, "A", wrapper)
        mass, unscaled = scaled(pencil.mass, scales, "B", wrapper), pencil
        pencil = Pencil(matrix, mass, wrapper, callers.threads)
        pencil.judge_as_strictly_as(unscaled, scales)
        given = given and scaled(given, 1 / scales, "preconditioner", wrapper)

    if pencil.massless is not None and arguments.k > team.sum(np.sum(~pencil.massless)):
        raise InfiniteError
    if pencil.mass is not None and not (before and has_same_mass(before.callers, callers)):
        require_definite_mass(pencil.mass, pencil.threaded_team, pencil.random)
    if is_named:
        require_means_for(wish, pencil)
    factoriser = None
    if is_named and wish in ("auto", "factor") and pencil.is_explicit:
        factoriser = Factoriser(pencil.terms, threads_of(arguments), is_overdue)
        factoriser.inherit(None if before is None else before.factoriser)
    wanted = arguments.target, arguments.k, arguments.constraints, arguments.starts
    return Problem(arguments, callers, pencil, order, scales, given, factoriser, *wanted, guesses)


def has_same_pattern(first: Pencil, second: Pencil) -> bool:
    if (first.rows, first.dtype) != (second.rows, second.dtype):
        return False
    for old, new in ((first.matrix, second.matrix), (first.mass, second.mass)):
        patterns = (
            each.arrays[:2] if isinstance(each, SparseOperator) else () for each in (old, new)
        )
        if type(old) is not type(new) or not all(map(np.array_equal, *patterns)):
            return False
    return True


def has_same_mass(first: Pencil, second: Pencil) -> bool:
    return first.is_explicit and np.array_equal(first.terms[1].values, second.terms[1].values)


def require_means_for(wish: str | None, pencil: Pencil) -> None:
    if wish == "factor" and not pencil.is_explicit:
        raise ValueError(
            "preconditioner='factor' needs A and B as arrays or sparse matrices on one process. "
            "For an operator, pass an approximate inverse of your own."
        )
    if wish == "multigrid" and not pencil.is_sparse:
        raise ValueError(
            "preconditioner='multigrid' needs A and B as sparse matrices on one process. "
            "For an operator, pass a cycle of your own, such as PETSc's gamg."
        )
    if wish == "multigrid" and not aggregation.is_available():
        raise ImportError(
            "preconditioner='multigrid' needs PyAMG 5.3 or later, and that needs SciPy 1.12: "
            "pip install pyamg 'scipy>=1.12'"
        )
