"""The parts that decide how a run steps and when it ends."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rcg._minimize.directions.modelled import Modelled
from rcg._minimize.directions.policy import Aids, choose_preconditioner, model_c2
from rcg._minimize.models.examiner import ModelExaminer
from rcg._minimize.models.steps import DampedSteps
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


def choose_method(
    objective: Objective, aids: Aids, options: Options, rng: np.random.Generator
) -> Method:
    if aids.modeller is None:
        return Method(*choose_preconditioner(objective, aids, options, rng))
    steps = DampedSteps(objective, aids.modeller, options.ftol)
    direction = Modelled(objective, steps, model_c2(options, aids.given))
    return Method(direction, Preconditioner(objective.geometry), partial(ModelExaminer, steps))
