"""Turn any matrix that `read_matrix` accepts into an operator."""

from typing import Any, NamedTuple

from rcg._operators.inputs.explicit import explicit_operator
from rcg._operators.inputs.implicit import implicit_operator
from rcg._operators.inputs.own import OwnOperator
from rcg._operators.operator import Operator
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team


class Wrapper(NamedTuple):
    """What the operators of one call have in common."""

    rows: int
    dtype: type
    team: Team
    random: RandomVectors  # probes operators, and comes to depend on the strict ones

    def wrap(self, source: Any, name: str, strict: bool = True) -> Operator:
        """Unless `strict`, the source need not be Hermitian."""
        if isinstance(source, OwnOperator):
            return source.wrapped()
        if callable(source):
            return self.team.together(implicit_operator, source, name, *self, strict)
        operator = explicit_operator(source, name, self.dtype, strict)
        if strict and operator.diagonal is not None:
            self.random.depend_on(operator.diagonal)
        return operator
