"""From checked arguments to the operators that a solver works with."""

from typing import Any

from rcg._eigen.arguments import Arguments
from rcg._eigen.balance import balancing_scales, scaled, unscaled
from rcg._eigen.matrices import Matrices
from rcg._eigen.pencil import Pencil
from rcg._eigen.preconditioners.policy import choose_preconditioner
from rcg._eigen.preconditioners.preconditioner import Preconditioner
from rcg._operators.operator import Operator
from rcg._solver.monitor import Monitor


class Preparation:
    """The operators and vectors of one call, in the rows' balanced scales; see balance.py."""

    def __init__(self, arguments: Arguments, matrices: Matrices, monitor: Monitor) -> None:
        self.random, self.wrapper = matrices.random, matrices.wrapper
        self.starts, self.constraints = arguments.starts, arguments.constraints
        team, wrapper, matrix, mass = matrices.team, self.wrapper, matrices.matrix, matrices.mass
        self.first_matrix = matrix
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
            wish, self.pencil, self.random, monitor, arguments.options.disp, matrices.threads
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
