"""Make the method that a plan names."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from rcg._arrays import Array
from rcg._eigen import costs
from rcg._eigen.inverses.supply import Inverses
from rcg._eigen.methods.block.basis import Basis
from rcg._eigen.methods.block.davidson import Davidson
from rcg._eigen.methods.block.iteration import Iteration, Task
from rcg._eigen.methods.block.jacobi_davidson import JacobiDavidson
from rcg._eigen.methods.block.judge import Judge
from rcg._eigen.methods.block.lanczos import Lanczos
from rcg._eigen.methods.block.polynomial import Polynomial
from rcg._eigen.methods.block.sequence import Sequence
from rcg._eigen.methods.dense import Dense
from rcg._eigen.methods.sphere.deflation import Deflation
from rcg._eigen.methods.sphere.search import Setting, find_one
from rcg._eigen.plan import Plan, Progress
from rcg._eigen.problem import Problem
from rcg._eigen.results import Pairs, lengths, unbalanced
from rcg._eigen.session import Session
from rcg._runtime.threads import plan_threads
from rcg._status import Status

MOST_BASIS_BYTES = 2**27  # beyond its usual size, to hold a cluster
MOST_CLUSTER = 100
RANDOM_SHARE = 0.01  # in an earlier answer, from which any mode that has crossed in can grow


def constraint_basis(problem: Problem) -> Basis:
    pencil = problem.pencil
    basis = Basis(pencil.matrix, pencil.mass, pencil.team, pencil.random, problem.new_pacer)
    for row in problem.balanced(problem.constraints, "orthogonal_to"):
        if row is not None:
            basis.add_if_independent(row)
    basis.fix()
    if basis.dimension < problem.k:
        raise ValueError(
            f"orthogonal_to leaves {basis.dimension} of {problem.rows} dimensions, too few for "
            f"k = {problem.k}."
        )
    return basis


def given_starts(problem: Problem) -> list[Array]:
    starts = problem.balanced(problem.starts, "x0")
    for index, start in enumerate(starts):
        if start is None:
            where = f" in column {index}" if len(starts) > 1 else ""
            raise ValueError(f"x0 is zero{where}. Pass a nonzero vector, or None for a random one.")
    return [start for start in starts if start is not None]


def new_basis(problem: Problem) -> Basis:
    basis = constraint_basis(problem)
    if starts := given_starts(problem):
        basis.add(np.array(starts))
    elif problem.guesses is not None and problem.target.is_an_end:
        team, guesses = problem.pencil.team, np.array(problem.balanced(problem.guesses, "x"))
        noise = np.array([problem.pencil.random.draw() for _ in guesses])
        noise *= RANDOM_SHARE * (lengths(guesses, team) / lengths(noise, team))[:, None]
        basis.starts = basis.add(guesses + noise)
    return basis


def new_iteration(
    problem: Problem,
    plan: Plan,
    progress: Progress,
    basis: Basis,
    inverses: Inverses,
    session: Session,
) -> Iteration:
    pencil, k, target = problem.pencil, problem.k, problem.scaled_target
    options = problem.arguments.options
    judge = None
    if plan.method != "dense":
        bound = None if options.gtol is None else options.gtol / pencil.gradient_unit / 2
        pole = target.pole if target.has_pole else 0
        rows = pencil.matrix_rows, pencil.mass_rows
        judge = Judge(basis, *rows, bound, problem.arguments.tolerance, pole)
    task = Task(
        basis, judge, target.order(), session.monitor, k, pencil.value_unit, pencil.gradient_unit
    )

    iteration: Iteration
    if plan.method == "dense":
        is_watched = (options.history or options.disp) and not pencil.team.distributed
        return Dense(task, pencil, target, problem.sample if is_watched else (0.0, 0.0))
    if plan.method == "chebyshev":
        problem.diagonal.adapt_to(problem.sample[0])
        cost, pacer = costs.polynomial_step(pencil, k), problem.new_pacer()
        iteration = Polynomial(task, cost, problem.diagonal, problem.lowest_constraint, pacer)
    elif plan.method == "jacobi-davidson":
        assert inverses.multigrid is not None
        cost = costs.multigrid_step(pencil, k, inverses.multigrid.level.entries)
        iteration = JacobiDavidson(task, cost, inverses.multigrid, problem.new_pacer())
    elif plan.method == "davidson":
        cost = costs.davidson_step(pencil, k, progress.solve_work, plan.width)
        iteration = Davidson(task, cost, inverses.approximate(plan), plan.width)
    else:
        inverse, shift = inverses.exact(plan, basis)
        sequence = Sequence(basis, inverse, shift, plan.inverse == "cholesky", pencil.massless_rows)
        width = min(plan.width * 2 ** max(progress.looks - 1, 0), max(plan.width, 16))
        cost = costs.lanczos_step(pencil, width, None if shift is None else progress.solve_work)
        sizes = width, *capacities(problem, width, shift is not None)
        iteration = Lanczos(task, cost, sequence, sizes, plan.is_careful)
    if progress.doubts:
        iteration.look_again(progress.doubts)
    elif problem.is_trusted:
        iteration.trust_start()
    return iteration


def capacities(problem: Problem, width: int, is_shifted: bool) -> tuple[int, int]:
    """The vectors of a Lanczos sequence, at first and at most."""
    k = problem.k
    usual = int((3 if is_shifted or width > 1 else 2.3) * k) + 24 + 12 * (width - 1)
    affordable = max(MOST_BASIS_BYTES // (8 * costs.length_of(problem.pencil)), usual)
    return usual, min(usual + 3 * MOST_CLUSTER, affordable)


def run_loop(
    problem: Problem, progress: Progress, inverses: Inverses, session: Session
) -> tuple[int, Pairs, Progress]:
    pencil, arguments = problem.pencil, problem.arguments
    preconditioner, review = inverses.for_the_loop(progress)
    pacer = plan_threads(
        pencil.team, arguments.workers, pencil.matrix.length, problem.shared_entries
    )
    new_basis = partial(pencil.team.together, constraint_basis, problem)
    setting = Setting(pencil, preconditioner, arguments, session, pacer, new_basis)

    def show(view: Callable[[], Pairs]) -> None:
        session.view = lambda: unbalanced(problem, view())

    if problem.k == 1:
        session.begin_stage(lambda: session.loop_standing(0))
        start = next(iter(given_starts(problem) or problem.balanced(problem.guesses, "x")), None)
        status, pairs = find_one(setting, start, problem.constraints is not None, show)
    else:
        deflation = Deflation(setting, problem.k)
        show(deflation.view)
        session.begin_stage(
            lambda: session.loop_standing(min(len(deflation.values), problem.k - 1))
        )
        status, pairs = deflation.find_all(given_starts(problem))
    if status == Status.STALLED and problem.scales is not None and arguments.options.gtol:
        # The scaled residual is the larger, so the true one may be in bounds. The verifier knows.
        status = Status.CONVERGED if all(map(math.isfinite, pairs.values)) else status
    if review is not None:
        progress = progress._replace(obstacle=review.progress.obstacle, shift=None, hierarchies=0)
    return status, unbalanced(problem, pairs), progress
