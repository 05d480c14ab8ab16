"""Turn the caller's `preconditioner` into one that a problem can apply."""

from collections.abc import Mapping
from typing import Any

from rcg._minimize.objective import Objective
from rcg._minimize.preconditioners.lbfgs import Lbfgs
from rcg._minimize.preconditioners.preconditioner import Given, Preconditioner
from rcg._names import choose
from rcg._options import Options

IS_AUTOMATIC = {"auto": True, "lbfgs": False}
METHOD_OPTIONS = {"beta", "line_search", "c1", "c2"}  # whoever sets one wants that method
LOOSE_C2 = 0.9  # lets nearly every unit step pass

# Each pair costs four passes over a point. They are nearly free while all fit in the cache.
MOST_PAIRS, FEWEST_PAIRS = 16, 3
CACHED_NUMBERS = 2**15

# Steps of the paper's method before "auto" turns to the model.
DELAY = 5  # an easy problem is over by then
CARRIED_DELAY = 100  # in other metrics than the plain one, each pair needs transports too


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
        raise TypeError(
            f"preconditioner must be callable, 'auto', 'lbfgs' or None, not {type(choice).__name__}."
        )
    names = {name.lower() for name, value in given.items() if value is not None}
    pairs = min(max(CACHED_NUMBERS // (2 * geometry.size), FEWEST_PAIRS), MOST_PAIRS)
    if not choose("preconditioner", choice, IS_AUTOMATIC):
        return Lbfgs(geometry, pairs, 0, options.c2 if "c2" in names else LOOSE_C2)
    if options.textbook or not options.restart or names & METHOD_OPTIONS:
        return Preconditioner(geometry)
    return Lbfgs(geometry, pairs, DELAY if geometry.has_plain_metric else CARRIED_DELAY, LOOSE_C2)
