"""Turn the caller's `preconditioner` into one that a problem can apply."""

from collections.abc import Mapping
from typing import Any

from rcg._minimize.objective import Objective
from rcg._minimize.preconditioners.lbfgs import Lbfgs
from rcg._minimize.preconditioners.preconditioner import Given, Preconditioner
from rcg._names import choose
from rcg._options import Options

IS_AUTOMATIC = {"auto": True, "lbfgs": False}
LOOSE_C2 = 0.9  # lets nearly every unit step pass

# Each pair costs four passes over a point. They are cheap while all pairs fit in the cache.
MOST_PAIRS, FEWEST_PAIRS = 48, 5
CACHED_NUMBERS = 2**15
CARRIED_PAIRS = 10  # in other metrics than the plain one, each needs two transports too

# Steps of the paper's method before "auto" turns to the model.
SHORT_DELAY = 4  # nearly exact searches make good first pairs
MEDIUM_DELAY = 100  # the model's steps are dear, so an easy problem should be over by then
LONG_DELAY = 1000  # and they save little more than one value of f each


def choose_preconditioner(
    choice: Any, objective: Objective, options: Options, given: Mapping[str, Any]
) -> Preconditioner:
    """`given` holds the options as the caller wrote them."""
    geometry = objective.geometry
    if choice is None:
        return Preconditioner(geometry)
    if callable(choice):
        return Given(geometry, choice)
    if not isinstance(choice, str):
        kind = type(choice).__name__
        raise TypeError(f"preconditioner must be callable, 'auto', 'lbfgs' or None, not {kind}.")
    names = {name.lower() for name, value in given.items() if value is not None}
    pairs = min(max(CACHED_NUMBERS // (2 * geometry.size), FEWEST_PAIRS), MOST_PAIRS)
    if not geometry.has_plain_metric:
        pairs = min(pairs, CARRIED_PAIRS)
    if not choose("preconditioner", choice, IS_AUTOMATIC):
        return Lbfgs(geometry, pairs, 0, options.c2 if "c2" in names else LOOSE_C2)
    if options.textbook or options.chooses_method:
        return Preconditioner(geometry)
    return Lbfgs(geometry, pairs, delay(objective, pairs), LOOSE_C2)


def delay(objective: Objective, pairs: int) -> int:
    if pairs > FEWEST_PAIRS and objective.geometry.has_plain_metric:
        return SHORT_DELAY
    is_one_call = objective.cost is objective.derivative  # then each value costs a gradient
    return MEDIUM_DELAY if pairs > FEWEST_PAIRS or is_one_call else LONG_DELAY
