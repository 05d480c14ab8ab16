from rcg._arrays import Array
from rcg._operators.operator import Operator
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team

def survey(
    matrix: Operator,
    mass: Operator | None,
    shift: float,
    scales: Array | None,
    steps: int,
    random: RandomVectors,
    team: Team,
) -> tuple[Array, Array]: ...
