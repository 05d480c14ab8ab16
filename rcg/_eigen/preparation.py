"""From checked arguments to the operators that a solver works with."""

import numpy as np

from rcg._eigen.arguments import Arguments
from rcg._eigen.pencil import Pencil
from rcg._eigen.preconditioners.policy import choose_preconditioner
from rcg._eigen.preconditioners.preconditioner import Preconditioner
from rcg._operators.inputs.wrapper import Wrapper
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team


def prepare(arguments: Arguments, team: Team) -> tuple[Pencil, Preconditioner, RandomVectors]:
    # Random vectors depend on the problem as well as the seed. An answer is the start's whole share
    # of an eigenspace, so after deflation the same start would miss a repeated eigenvalue.
    random = RandomVectors(arguments.key, arguments.rows, arguments.is_complex, team)
    if arguments.constraints is not None:
        random.depend_on(np.ones(len(arguments.constraints)))

    wrapper = Wrapper(arguments.rows, complex if arguments.is_complex else float, team, random)
    matrix = wrapper.wrap(arguments.matrix, "A")
    mass = None if arguments.mass is None else wrapper.wrap(arguments.mass, "B")
    pencil = Pencil(matrix, mass, arguments.largest, team)
    preconditioner = choose_preconditioner(arguments.preconditioner, pencil, wrapper)
    matrix.release_diagonal()
    return pencil, preconditioner, random


def shared_entries(pencil: Pencil, preconditioner: Preconditioner) -> int:
    """The size of the largest product that our threads can share."""
    largest = 0
    for part in (pencil.matrix, pencil.mass, preconditioner):
        if part is not None:
            if (
                part.shared_entries is None
            ):  # BLAS and users' functions have pools, which ours would fight
                return 0
            largest = max(largest, part.shared_entries)
    return largest
