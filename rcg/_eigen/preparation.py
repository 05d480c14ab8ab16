"""From checked arguments to the operators that a solver works with."""

from typing import Any

import numpy as np

from rcg._eigen.arguments import Arguments
from rcg._eigen.balance import balancing_scales, scaled, unscaled
from rcg._eigen.pencil import Pencil
from rcg._eigen.preconditioners.policy import choose_preconditioner
from rcg._eigen.preconditioners.preconditioner import Preconditioner
from rcg._operators.inputs.wrapper import Wrapper
from rcg._operators.operator import Operator
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team
from rcg._solver.monitor import Monitor


class Preparation:
    """The operators and vectors of one call, in the rows' balanced scales; see balance.py."""

    def __init__(self, arguments: Arguments, team: Team, monitor: Monitor) -> None:
        # Random vectors depend on the problem as well as the seed. An answer is the start's whole
        # share of an eigenspace, so after deflation the same start would miss a repeated value.
        self.random = RandomVectors(arguments.key, arguments.rows, arguments.is_complex, team)
        if arguments.constraints is not None:
            self.random.depend_on(np.ones(len(arguments.constraints)))
        dtype = complex if arguments.is_complex else float
        self.wrapper = wrapper = Wrapper(arguments.rows, dtype, team, self.random)
        self.starts, self.constraints = arguments.starts, arguments.constraints

        self.first_matrix = matrix = wrapper.wrap(arguments.matrix, "A")
        mass = None if arguments.mass is None else wrapper.wrap(arguments.mass, "B")
        wish = source = arguments.preconditioner
        if not (source is None or isinstance(source, str)):
            wish = wrapper.wrap(source, "preconditioner", strict=False)

        self.scales = None
        if mass is not None and not arguments.options.textbook:
            self.scales = team.together(balancing_scales, matrix, mass, wrapper)
        if mass is not None and self.scales is not None:
            matrix = scaled(arguments.matrix, matrix, self.scales, "A", wrapper)
            mass = scaled(arguments.mass, mass, self.scales, "B", wrapper)
            if isinstance(wish, Operator):
                wish = scaled(source, wish, 1 / self.scales, "preconditioner", wrapper)
            self.starts, self.constraints = (
                None if rows is None else rows / self.scales
                for rows in (self.starts, self.constraints)
            )

        self.pencil = Pencil(matrix, mass, arguments.largest, team)
        self.preconditioner = choose_preconditioner(
            wish, self.pencil, self.random, monitor, arguments.options.disp
        )
        matrix.release_diagonal()

    @property
    def products(self) -> int:
        """With A. A scaled operator passes each on to the first one, and a scaled copy does not."""
        return max(self.first_matrix.products, self.pencil.matrix.products)

    def restore(self, fields: dict[str, Any], together: bool = True) -> dict[str, Any]:
        """Express a result in the caller's rows. Unless all ranks are `together`, norms stay."""
        if self.scales is None:
            return fields
        return unscaled(fields, self.scales, self.wrapper.team if together else None)


def shared_entries(pencil: Pencil, preconditioner: Preconditioner) -> int:
    """The size of the largest product that our threads can share."""
    largest = 0
    for part in (pencil.matrix, pencil.mass, preconditioner):
        if part is not None:
            # BLAS and users' functions have pools, which ours would fight.
            if part.shared_entries is None:
                return 0
            largest = max(largest, part.shared_entries)
    return largest
