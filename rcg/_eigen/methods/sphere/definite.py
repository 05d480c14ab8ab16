"""A short search for proof that B is not positive definite."""

import numpy as np

from rcg._eigen.errors import indefinite_mass
from rcg._eigen.inverses.fixed import Weights
from rcg._eigen.methods.sphere.problem import RayleighProblem
from rcg._eigen.methods.sphere.stopping import RELATIVE_TOLERANCE
from rcg._operators.operator import Operator
from rcg._options import DEFAULTS
from rcg._run import solve
from rcg._runtime.random_vectors import RandomVectors
from rcg._runtime.team import Team
from rcg._solver.monitor import Monitor

STEPS = 24
ROUNDINGS = 100  # of the largest entry, by which a semidefinite B may seem negative


def require_definite_mass(mass: Operator, team: Team, random: RandomVectors) -> None:
    """Descend a few steps on B itself.

    The main run need never meet a negative direction of B, and would then report the lowest
    positive eigenvalue. An operator without a diagonal is spared: its products may be dear.
    """
    if mass.diagonal is None or (mass.is_diagonal and mass.diagonal.all()):
        return
    diagonal = np.where(mass.diagonal > 0, mass.diagonal, mass.magnitude)
    weights = Weights(1 / (mass.scale * diagonal), mass.is_complex)
    problem = RayleighProblem(
        mass, None, weights, None, team, random, None, None, RELATIVE_TOLERANCE
    )
    problem.place(None)
    mass.expect_only(STEPS + 2)
    monitor = Monitor(None, None, None, False)
    monitor.limit(STEPS)
    team.together(solve, problem, DEFAULTS, monitor)
    team.forget_stop()
    problem.settle()
    if problem.value < -ROUNDINGS * mass.epsilon * mass.scale * mass.magnitude:
        value = problem.value * problem.value_unit
        raise indefinite_mass(f"it has an eigenvalue below {value:.3g}")
