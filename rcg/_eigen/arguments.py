"""The checks of an eigenproblem's arguments that each process can make on its own."""

import math
import numbers
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from rcg._arrays import is_complex, require_memory
from rcg._eigen.stopping import RELATIVE_TOLERANCE
from rcg._operators.inputs.petsc import PetscOperator
from rcg._operators.inputs.reading import read_columns, read_matrix, read_preconditioner
from rcg._options import as_flag, parse_options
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


class Arguments:
    """What the caller asked for, with shapes and types checked."""

    def __init__(self, given: dict[str, Any], options: dict[str, Any], team: Team) -> None:
        for_pairs = "k" in given
        self.options = parse_options(
            options, (*KEYWORDS, "k", "largest", "near") if for_pairs else KEYWORDS
        )
        self.k = as_integer("k", given["k"]) if for_pairs else 1
        self.largest = for_pairs and as_flag("largest", given["largest"])
        self.near = read_near(given["near"], self.largest) if for_pairs else None
        self.certify = as_flag("certify", given["certify"])
        if team.distributed and (self.certify or self.near is not None):
            raise ValueError("near and certify need the whole matrix, and do not work with comm.")
        self.is_checked_later = False  # a transform computes residuals of its own
        self.is_vector = not for_pairs  # the form of the result
        self.tolerance, self.by_magnitude = RELATIVE_TOLERANCE, False  # see `pairs_to_tolerance`
        self.escape_saddles = (
            as_flag("escape_saddles", given["escape_saddles"]) and not self.options.textbook
        )
        self.names_the_loop = self.options.textbook or self.options.chooses_method
        if self.near is not None and self.names_the_loop:
            raise ValueError("near has no use for beta, line_search, c1, c2, restart or textbook.")
        self.workers = read_workers(given["workers"])
        self.key = read_rng(given["rng"])

        self.matrix = read_hermitian(given["A"], "A", team)
        self.rows = rows = int(self.matrix.shape[0])
        self.mass = None if given["B"] is None else read_hermitian(given["B"], "B", team)
        if self.certify and any(isinstance(m, LinearOperator) for m in (self.matrix, self.mass)):
            raise ValueError(
                "certify=True factorises, so A and B must be arrays or sparse matrices."
            )
        self.preconditioner = read_preconditioner(given["preconditioner"], self.options.textbook)
        if team.distributed and hasattr(self.preconditioner, "dot"):
            self.preconditioner = aslinearoperator(self.preconditioner)  # this rank's own block
        for name, other in (("B", self.mass), ("preconditioner", self.preconditioner)):
            if other is not None and getattr(other, "shape", (rows, rows)) != (rows, rows):
                raise ValueError(f"{name} has shape {other.shape}, but A has {(rows, rows)}.")

        self.starts = self.constraints = None
        if given["x0"] is not None:
            self.starts = read_columns(given["x0"], "x0", rows)
            if not 1 <= len(self.starts) <= self.k:
                wanted = f"({rows}, j) with 1 ≤ j ≤ k = {self.k}" if for_pairs else f"({rows},)"
                raise ValueError(f"x0 must have shape {wanted}, not {self.starts.T.shape}.")
        if given["orthogonal_to"] is not None:
            self.constraints = read_columns(given["orthogonal_to"], "orthogonal_to", rows)

        inputs = (self.matrix, self.mass, self.preconditioner, self.starts, self.constraints)
        self.is_complex = any(is_complex(value) for value in inputs if value is not None)

    def agree(self, team: Team) -> None:
        """Share the rows out, and make sure that all MPI ranks will act alike."""
        if not team.distributed:
            team.share_rows([self.rows])
        else:
            mine = self.rows, self.is_complex, self.key, self.structure()
            rows, complexes, keys, structures = zip(*team.gather(mine), strict=True)
            for name, value in structures[0].items():
                if any(other[name] != value for other in structures):
                    raise ValueError(f"{name} must be alike on all ranks.")
            team.share_rows(rows)
            self.is_complex, self.key = any(complexes), keys[0]
            self.options = self.options._replace(disp=self.options.disp and team.rank == 0)
        if team.all_rows == 0:
            raise ValueError("A is empty.")
        if not 1 <= self.k <= team.all_rows:
            raise ValueError(f"k must be between 1 and n = {team.all_rows}, not {self.k}.")
        vectors = 6 if self.is_vector else 6 + 3 * min(self.k, self.rows)
        size = 8 * (1 + self.is_complex) * vectors * self.rows
        team.together(require_memory, size, "The work vectors")

    def structure(self) -> dict[str, object]:
        """What decides the order of communication."""
        operators = {"A": self.matrix, "B": self.mass, "preconditioner": self.preconditioner}
        return {
            "beta": self.options.rule,
            "line_search": self.options.strong,
            **{name: getattr(self.options, name) for name in OPTIONS_OF_ALL_RANKS},
            "the choice of method": self.names_the_loop,
            "k": self.k,
            "largest": self.largest,
            "escape_saddles": self.escape_saddles,
            "x0": None if self.starts is None else len(self.starts),
            "orthogonal_to": None if self.constraints is None else len(self.constraints),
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
        return key_of_seed(rng) if type(rng) is int else draw_key(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(f"rng must be a seed or a Generator, not {rng!r}: {error}") from error


def draw_key(rng: Any) -> int:
    if isinstance(rng, np.random.RandomState):
        rng = rng.randint(2**31)
    return int(np.random.default_rng(rng).integers(2**63))


# Making a Generator takes as long as solving a small problem.
key_of_seed = lru_cache(maxsize=64)(draw_key)
