"""The options that every entry point shares, checked and with their defaults filled in."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rcg._names import choose, suggestion
from rcg._solver.beta import RULE_NAMES

TEXTBOOK_GTOL = 1e-5
LARGEST_COUNT = 2**62

OPTION_NAMES = (
    "beta",
    "line_search",
    "c1",
    "c2",
    "gtol",
    "maxiter",
    "maxtime",
    "restart",
    "textbook",
    "callback",
    "history",
    "disp",
)
METHOD_OPTIONS = {"beta", "line_search", "c1", "c2"}
RULE_INITIALS = ("dy", "fr", "pr", "hs", "ls", "cd", "hz", "hs-dy", "pr-fr")
RULES = {
    **{name: index for index, name in enumerate(RULE_NAMES)},
    **{initials: index for index, initials in enumerate(RULE_INITIALS)},
    "prp": RULE_NAMES.index("polak-ribiere"),
}
SEARCH_IS_STRONG = {"weak-wolfe": False, "strong-wolfe": True, "weak": False, "strong": True}


class Options(NamedTuple):
    rule: int = 0  # an index into RULE_NAMES
    strong: bool = False
    c1: float = 1e-4
    c2: float = 0.1
    gtol: float | None = None
    maxiter: int | None = None
    maxtime: float | None = None
    restart: bool = True
    textbook: bool = False
    callback: Callable[..., object] | None = None
    history: bool = False
    disp: bool = False
    ftol: float | None = None  # these two are keywords of the entry points for costs alone
    escape_saddles: bool = True
    chooses_method: bool = False  # the caller set a part of the paper's loop, and so wants it
    is_quiet: bool = False  # the run is part of something larger, which will announce the result


DEFAULTS = Options()


def parse_options(given: Mapping[str, Any], arguments: Iterable[str] = ()) -> Options:
    """Check ``**options``. `arguments` are the caller's other keywords, for suggestions."""
    if not given:
        return DEFAULTS
    values: dict[str, Any] = {}
    for name, value in given.items():
        if name.lower() not in OPTION_NAMES:
            hint = suggestion(name, [*OPTION_NAMES, *arguments])
            raise UnknownOptionError(f"Unknown option {name!r}.{hint}")
        if name.lower() in values:
            raise TypeError(f"Option {name.lower()!r} was given twice, in different letter case.")
        values[name.lower()] = value
    values = {name: value for name, value in values.items() if value is not None}

    textbook = as_flag("textbook", values.get("textbook", False))
    c1 = as_real("c1", values.get("c1", DEFAULTS.c1))
    c2 = as_real("c2", values.get("c2", DEFAULTS.c2))
    if not 0 < c1 < c2 < 1:
        raise ValueError(f"The Wolfe constants need 0 < c1 < c2 < 1, but c1={c1} and c2={c2}.")
    callback = values.get("callback")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}.")
    gtol = values.get("gtol", TEXTBOOK_GTOL if textbook else None)
    maxiter, maxtime = values.get("maxiter"), values.get("maxtime")
    return Options(
        rule=choose("beta", values.get("beta", "dai-yuan"), RULES),
        strong=choose("line_search", values.get("line_search", "weak-wolfe"), SEARCH_IS_STRONG),
        c1=c1,
        c2=c2,
        gtol=None if gtol is None else as_real("gtol", gtol),
        maxiter=None if maxiter is None else as_count("maxiter", maxiter),
        maxtime=None if maxtime is None else as_real("maxtime", maxtime),
        restart=as_flag("restart", values.get("restart", not textbook)),
        textbook=textbook,
        callback=callback,
        history=as_flag("history", values.get("history", False)),
        disp=as_flag("disp", values.get("disp", False)),
        chooses_method=bool(METHOD_OPTIONS & values.keys()) or not values.get("restart", True),
    )


def with_cost_options(options: Options, ftol: object, escape_saddles: object) -> Options:
    """Check and add the keywords that only the entry points for costs have."""
    if ftol is not None and options.textbook:
        raise ValueError("Under textbook=True only gtol counts, so leave out ftol.")
    return options._replace(
        ftol=None if ftol is None else as_real("ftol", ftol),
        escape_saddles=as_flag("escape_saddles", escape_saddles) and not options.textbook,
    )


class UnknownOptionError(TypeError, ValueError):
    """Python raises TypeError for a wrong keyword, and SciPy ValueError for a wrong option."""


def as_flag(name: str, value: object) -> bool:
    if not isinstance(value, int | np.bool_ | np.integer):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def as_real(name: str, value: Any) -> float:
    """Return a number that is zero or more."""
    if not isinstance(value, float | numbers.Real) or isinstance(value, bool):
        raise TypeError(f"{name} must be a real number, not {value!r}.")
    number = float(value)
    if not number >= 0:
        raise ValueError(f"{name} must be zero or more, not {value!r}.")
    return number


def as_count(name: str, value: Any) -> int:
    """Return a whole number that is zero or more. Floats such as 1e6 and inf will do."""
    number = as_real(name, value)
    if math.isfinite(number) and not number.is_integer():
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    return int(min(number, LARGEST_COUNT))
