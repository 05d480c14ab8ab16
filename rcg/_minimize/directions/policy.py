"""Turn the caller's `preconditioner` into one that a problem can apply."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from rcg._minimize.costs.hessians import Products
from rcg._minimize.directions.lbfgs import Lbfgs
from rcg._minimize.directions.newton import Newton
from rcg._minimize.models.steps import Modeller
from rcg._minimize.objective import Objective
from rcg._minimize.preconditioner import Given, Preconditioner
from rcg._names import choose
from rcg._options import Options

NAMES = {name: name for name in ("auto", "lbfgs", "newton")}
LOOSE_C2 = 0.9  # lets nearly every unit step pass

# Each pair costs four passes over a point. They are cheap while all pairs fit in the cache.
MOST_PAIRS, FEWEST_PAIRS = 48, 5
CACHED_NUMBERS = 2**15
CARRIED_PAIRS = 10  # in other metrics than the plain one, each needs two transports too

# Steps of the paper's method before "auto" turns to the model.
SHORT_DELAY = 4  # nearly exact searches make good first pairs
MEDIUM_DELAY = 100  # the model's steps are dear, so an easy problem should be over by then
LONG_DELAY = 1000  # and they save little more than one value of f each


class Aids(NamedTuple):
    """What a run's directions may draw on."""

    given: Mapping[str, Any] = MappingProxyType({})  # the options as the caller wrote them
    choice: Any = "auto"  # the caller's `preconditioner`
    products: Products | None = None
    modeller: Modeller | None = None
    initial: Preconditioner | None = None  # H₀ for L-BFGS
    is_eager: bool = False  # "auto" takes L-BFGS steps from the start


def choose_preconditioner(
    objective: Objective, aids: Aids, options: Options, rng: np.random.Generator
) -> tuple[Preconditioner, Preconditioner]:
    """Return one for the loop, and one for solves with the Hessian."""
    choice, products = aids.choice, aids.products
    geometry = objective.geometry
    fixed, name = Preconditioner(geometry), None
    if callable(choice):
        fixed = Given(geometry, choice)
    elif isinstance(choice, str):
        name = choose("preconditioner", choice, NAMES)
    elif choice is not None:
        raise TypeError(
            "preconditioner must be callable, 'auto', 'lbfgs', 'newton' or None, not "
            f"{type(choice).__name__}."
        )
    if name == "auto" or callable(choice):
        if options.textbook or options.chooses_method:
            name = None
        elif products is not None and products.is_given:
            name = "newton"
    if name is None:
        return fixed, fixed
    c2 = model_c2(options, aids.given)
    if name == "newton":
        return Newton(objective, products, fixed, c2, options.gtol, rng), fixed
    pairs = min(max(CACHED_NUMBERS // (2 * geometry.size), FEWEST_PAIRS), MOST_PAIRS)
    if not geometry.has_plain_metric:
        pairs = min(pairs, CARRIED_PAIRS)
    steps = delay(objective, pairs) if name == "auto" and not aids.is_eager else 0
    return Lbfgs(geometry, pairs, steps, c2, aids.initial), fixed


def model_c2(options: Options, given: Mapping[str, Any]) -> float:
    is_given = any(name.lower() == "c2" and value is not None for name, value in given.items())
    return options.c2 if is_given else LOOSE_C2


def delay(objective: Objective, pairs: int) -> int:
    if pairs > FEWEST_PAIRS and objective.geometry.has_plain_metric:
        return SHORT_DELAY
    is_one_call = objective.cost is objective.derivative  # then each value costs a gradient
    return MEDIUM_DELAY if pairs > FEWEST_PAIRS or is_one_call else LONG_DELAY
