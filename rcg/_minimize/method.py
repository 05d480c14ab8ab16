"""The parts that decide how a run steps and when it ends."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rcg._minimize.costs.hessians import Products
from rcg._minimize.directions.modelled import Modelled
from rcg._minimize.directions.policy import choose_preconditioner, model_c2
from rcg._minimize.models.examiner import ModelExaminer
from rcg._minimize.models.hessian import Hessians
from rcg._minimize.models.steps import DampedSteps, Modeller
from rcg._minimize.objective import Objective
from rcg._minimize.preconditioner import Preconditioner
from rcg._minimize.problem import CostProblem
from rcg._minimize.stopping.examiner import Examiner
from rcg._options import Options

MakeExaminer = Callable[[CostProblem, Options, Preconditioner, np.random.Generator], Examiner]


class Method(NamedTuple):
    direction: Preconditioner
    for_hessian: Preconditioner  # in an examination's solves
    make_examiner: MakeExaminer = Examiner


def wants_model(options: Options, given: Mapping[str, Any]) -> bool:
    """A model's steps have no use for β, so a caller who names a rule wants the paper's own."""
    names = {name.lower() for name, value in given.items() if value is not None}
    return not (options.textbook or "beta" in names)


def with_model(
    objective: Objective, modeller: Modeller, options: Options, given: Mapping[str, Any]
) -> Method:
    steps = DampedSteps(objective, modeller, options.ftol)
    direction = Modelled(objective, steps, model_c2(options, given))
    return Method(direction, Preconditioner(objective.geometry), partial(ModelExaminer, steps))


def choose_method(
    choice: Any,
    objective: Objective,
    products: Products | None,
    hessians: Hessians | None,
    options: Options,
    given: Mapping[str, Any],
    rng: np.random.Generator,
) -> Method:
    """`choice` is the caller's `preconditioner`, and `given` the options as they were written."""
    is_newton = isinstance(choice, str) and choice.lower() in ("auto", "newton")
    if hessians and is_newton and wants_model(options, given) and hessians.is_explicit():
        objective.keep_raw_gradients()
        return with_model(objective, hessians, options, given)
    return Method(*choose_preconditioner(choice, objective, products, options, given, rng))
