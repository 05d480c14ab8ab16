"""The checks of an eigenproblem's arguments that each process can make on its own."""

import math
import numbers
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rcg._arrays import Array, is_complex, read_array, require_memory
from rcg._eigen.methods.sphere.stopping import RELATIVE_TOLERANCE
from rcg._eigen.targets.target import HIGHEST, LOWEST, Target, nearest
from rcg._operators.inputs.foreign import is_instance
from rcg._operators.inputs.petsc import PetscOperator
from rcg._operators.inputs.reading import read_columns, read_matrix, read_preconditioner
from rcg._options import Options, as_flag, parse_options
from rcg._runtime.team import Team

KEYWORDS = (
    "x0",
    "B",
    "orthogonal_to",
    "preconditioner",
    "escape_saddles",
    "certify",
    "rng",
    "workers",
    "comm",
)
OPTIONS_OF_ALL_RANKS = ("c1", "c2", "gtol", "maxiter", "restart", "textbook")


class Default(int):
    """A number that the caller did not give."""


ONE = Default(1)


class Arguments(NamedTuple):
    """What the caller asked for, with shapes and types checked. Vectors are rows."""

    matrix: Any
    mass: Any
    preconditioner: Any
    hierarchy: Any  # PyAMG's, if that is what the preconditioner was made from
    target: Target
    k: int
    starts: Array | None
    constraints: Array | None
    rows: int  # of this rank
    is_complex: bool
    is_vector: bool  # the form of the result
    escape_saddles: bool
    certify: bool
    workers: int | None
    key: int  # of the random vectors
    options: Options
    interval: tuple[float, float] | None  # k and the target then only stand in
    tolerance: float = RELATIVE_TOLERANCE  # of ‖r‖/(|λ|·‖Bx‖), without gtol

    @property
    def chooses_the_loop(self) -> bool:
        return self.options.textbook or self.options.chooses_method


def read_arguments(given: dict[str, Any], keywords: dict[str, Any], team: Team) -> Arguments:
    for_pairs = "k" in given
    options = parse_options(
        keywords, (*KEYWORDS, "k", "largest", "near", "interval") if for_pairs else KEYWORDS
    )
    k = as_integer("k", given["k"]) if for_pairs else 1
    largest = for_pairs and as_flag("largest", given["largest"])
    near = read_near(given["near"], largest) if for_pairs else None
    certify = as_flag("certify", given["certify"])
    if team.distributed and (certify or near is not None):
        raise ValueError("near and certify need the whole matrix, and do not work with comm.")
    escape_saddles = as_flag("escape_saddles", given["escape_saddles"]) and not options.textbook
    if near is not None and (options.textbook or options.chooses_method):
        raise ValueError("near has no use for beta, line_search, c1, c2, restart or textbook.")
    workers, key = read_workers(given["workers"]), read_rng(given["rng"])

    matrix = read_hermitian(given["A"], "A", team)
    rows = int(matrix.shape[0])
    mass = None if given["B"] is None else read_hermitian(given["B"], "B", team)
    if certify and any(isinstance(part, LinearOperator) for part in (matrix, mass)):
        raise ValueError("certify=True factorises, so A and B must be arrays or sparse matrices.")
    preconditioner = read_preconditioner(given["preconditioner"], options.textbook)
    is_hierarchy = is_instance(given["preconditioner"], "pyamg.multilevel", "MultilevelSolver")
    if near is not None and isinstance(preconditioner, str) and preconditioner == "multigrid":
        raise ValueError(
            "preconditioner='multigrid' serves only the lowest or highest pairs. Leave near out "
            "for those, or leave the preconditioner out for a factor."
        )
    if team.distributed and hasattr(preconditioner, "dot"):
        preconditioner = aslinearoperator(preconditioner)  # this rank's own block
    for name, other in (("B", mass), ("preconditioner", preconditioner)):
        if other is not None and getattr(other, "shape", (rows, rows)) != (rows, rows):
            raise ValueError(f"{name} has shape {other.shape}, but A has {(rows, rows)}.")

    starts = constraints = None
    if given["x0"] is not None:
        starts = read_columns(given["x0"], "x0", rows)
        if not 1 <= len(starts) <= k:
            wanted = f"({rows}, j) with 1 ≤ j ≤ k = {k}" if for_pairs else f"({rows},)"
            raise ValueError(f"x0 must have shape {wanted}, not {starts.T.shape}.")
    if given["orthogonal_to"] is not None:
        constraints = read_columns(given["orthogonal_to"], "orthogonal_to", rows)

    interval = None
    if given.get("interval") is not None:
        interval = read_interval(given["interval"])
        require_countable(given, (matrix, mass), preconditioner, options, team)

    inputs = matrix, mass, preconditioner, starts, constraints
    return Arguments(
        matrix=matrix,
        mass=mass,
        preconditioner=preconditioner,
        hierarchy=given["preconditioner"] if is_hierarchy else None,
        target=(HIGHEST if largest else LOWEST) if near is None else nearest(near),
        k=k,
        starts=starts,
        constraints=constraints,
        rows=rows,
        is_complex=any(is_complex(value) for value in inputs if value is not None),
        is_vector=not for_pairs,
        escape_saddles=escape_saddles,
        certify=certify,
        workers=workers,
        key=key,
        options=options,
        interval=interval,
    )


def agreed(arguments: Arguments, team: Team) -> Arguments:
    """Share the rows out, and make sure that all MPI ranks will act alike."""
    if not team.distributed:
        team.share_rows([arguments.rows])
    else:
        mine = arguments.rows, arguments.is_complex, arguments.key, structure_of(arguments)
        rows, complexes, keys, structures = zip(*team.gather(mine), strict=True)
        for name, value in structures[0].items():
            if any(other[name] != value for other in structures):
                raise ValueError(f"{name} must be alike on all ranks.")
        team.share_rows(rows)
        options = arguments.options._replace(disp=arguments.options.disp and team.rank == 0)
        arguments = arguments._replace(is_complex=any(complexes), key=keys[0], options=options)
    if team.all_rows == 0:
        raise ValueError("A is empty.")
    if not 1 <= arguments.k <= team.all_rows:
        raise ValueError(f"k must be between 1 and n = {team.all_rows}, not {arguments.k}.")
    vectors = 6 if arguments.is_vector else 6 + 3 * min(arguments.k, arguments.rows)
    size = 8 * (1 + arguments.is_complex) * vectors * arguments.rows
    team.together(require_memory, size, "The work vectors")
    return arguments


def structure_of(arguments: Arguments) -> dict[str, object]:
    """What decides the order of communication."""
    options, starts, constraints = arguments.options, arguments.starts, arguments.constraints
    operators = {
        "A": arguments.matrix,
        "B": arguments.mass,
        "preconditioner": arguments.preconditioner,
    }
    return {
        "beta": options.rule,
        "line_search": options.strong,
        **{name: getattr(options, name) for name in OPTIONS_OF_ALL_RANKS},
        "the choice of method": arguments.chooses_the_loop,
        "k": arguments.k,
        "largest": arguments.target,
        "escape_saddles": arguments.escape_saddles,
        "x0": None if starts is None else len(starts),
        "orthogonal_to": None if constraints is None else len(constraints),
        **{
            name: (callable(value), isinstance(value, PetscOperator), value is None)
            for name, value in operators.items()
        },
    }


def read_hermitian(value: Any, name: str, team: Team) -> Any:
    matrix = read_matrix(value, name)
    if team.distributed and not isinstance(matrix, LinearOperator):
        raise TypeError(
            f"With comm, {name} must be a petsc4py Mat, or a LinearOperator from this rank's rows "
            f"to this rank's rows that does its own communication, not {type(value).__name__}."
        )
    if isinstance(matrix, PetscOperator) and matrix.ranks > 1 and not team.distributed:
        raise ValueError(
            f"{name} is spread over {matrix.ranks} ranks. Pass its communicator as comm."
        )
    return matrix


def as_integer(name: str, value: Any) -> int:
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Integral):
        found = repr(value) if np.isscalar(value) else type(value).__name__
        raise TypeError(f"{name} must be an integer, not {found}.")
    return int(value)


def read_near(value: Any, largest: bool) -> float | None:
    if value is None:
        return None
    if largest:
        raise ValueError("Pass either near or largest=True, not both.")
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool | np.bool_) or not isinstance(value, numbers.Real):
        raise TypeError(f"near must be a real number, not {value!r}.")
    if not math.isfinite(value):
        raise ValueError(f"near must be finite, not {value!r}.")
    return float(value)


def read_interval(value: Any) -> tuple[float, float]:
    ends = read_array(value, "interval")
    if ends.shape != (2,) or ends.dtype.kind not in "iuf":
        raise TypeError(f"interval must be a pair of real numbers (low, high), not {value!r}.")
    low, high = map(float, ends)
    if not low < high:
        raise ValueError(f"interval must have low < high, but it is {(low, high)}.")
    if math.isinf(low) and math.isinf(high):
        raise ValueError("Only one end of interval may be infinite. For all pairs, give k = n.")
    return low, high


def require_countable(
    given: dict[str, Any], matrices: Any, preconditioner: Any, options: Options, team: Team
) -> None:
    is_named = isinstance(preconditioner, str) and preconditioner in ("auto", "factor")
    conflicts = {
        "k": given["k"] is not ONE,
        "near": given["near"] is not None,
        "largest": given["largest"],
        "x0": given["x0"] is not None,
        "the options of the paper's loop": options.textbook or options.chooses_method,
        "a preconditioner": not is_named,
        "comm": team.distributed,
    }
    for name in filter(conflicts.get, conflicts):
        raise ValueError(f"interval does not combine with {name}. Pass one or the other.")
    if any(isinstance(matrix, LinearOperator) for matrix in matrices):
        raise ValueError(
            "Eigenvalues are counted by a factorisation, so A and B must be arrays or sparse "
            "matrices. For an operator, ask for the k pairs near a value."
        )


def read_workers(value: Any) -> int | None:
    if value is None:
        return None
    workers = as_integer("workers", value)
    if workers < 1 and workers != -1:
        raise ValueError(f"workers must be None, -1 or a positive integer, not {workers}.")
    return workers


def read_rng(rng: Any) -> int:
    """Draw the key of the run's random vectors."""
    try:
        return key_of_seed(rng) if type(rng) is int else key_of(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a seed or a Generator, not {rng!r}: {error}") from error


def key_of(rng: Any) -> int:
    if isinstance(rng, np.random.RandomState):
        rng = rng.randint(2**31)
    return int(np.random.default_rng(rng).integers(2**63))


# Making a Generator takes as long as solving a small problem.
key_of_seed = lru_cache(maxsize=64)(key_of)
