"""A short search for proof that B is not positive definite."""

from rcg._eigen.pencil import Pencil, is_diagonal
from rcg._options import DEFAULTS
from rcg._problems.quadratic import QuadraticProblem
from rcg._solver.loop import solve
from rcg._solver.monitor import Monitor

STEPS = 24


def require_definite_mass(pencil: Pencil) -> None:
    """Descend a few steps on B itself.

    The main run need never meet a negative direction of B, and would then report the lowest
    positive eigenvalue. An operator without a diagonal is spared: its products may be dear.
    """
    mass = pencil.mass
    if mass is None or mass.diagonal is None or is_diagonal(mass):
        return
    alone = pencil.with_only(mass, 1 / (mass.scale * mass.diagonal))
    problem = QuadraticProblem(alone, None, None)
    problem.place(None)
    monitor = Monitor(None, None, None, False)
    monitor.maxiter = STEPS
    pencil.team.together(solve, problem, DEFAULTS, monitor)
    pencil.team.stop_request = pencil.team.agreed_stop = 0
    problem.settle()
    if problem.value < 0:
        value = problem.value * problem.value_unit
        raise ValueError(f"B is not positive definite: it has an eigenvalue below {value:.3g}.")
