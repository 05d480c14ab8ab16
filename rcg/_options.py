"""The options that every entry point shares, checked and with their defaults filled in."""

import difflib
import math
import numbers
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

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
# What people bring from eigsh, lobpcg and Pymanopt, where spelling alone would mislead.
FOREIGN_NAMES = {
    "tol": "gtol",
    "min_gradient_norm": "gtol",
    "max_iterations": "maxiter",
    "beta_rule": "beta",
    "verbosity": "disp",
    "verbose": "disp",
    "v0": "x0",
    "m": "B",
    "y": "orthogonal_to",
    "which": "largest",
    "grad": "jac",
}
ADVICE = {
    **dict.fromkeys(("k", "largest"), "For several pairs, or the highest, call rcg.eigenpairs."),
    **dict.fromkeys(("2-point", "3-point"), "For finite differences, pass jac=None."),
    "rng": "For a random start, pass manifold.random_point(rng) as x0.",
    "sigma": "There is no shift-invert mode, but splu(A).solve can be the preconditioner.",
}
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
    )


class UnknownOptionError(TypeError, ValueError):
    """Python raises TypeError for a wrong keyword, and SciPy ValueError for a wrong option."""


def choose(option: str, name: object, choices: Mapping[str, Any]) -> Any:
    """Look `name` up, whatever its letter case, accents and separators."""
    if not isinstance(name, str):
        raise TypeError(f"{option} must be a string, not {type(name).__name__}.")
    if name in choices:
        return choices[name]
    wanted = letters_of(name)
    for choice, value in choices.items():
        if letters_of(choice) == wanted:
            return value
    raise ValueError(f"Unknown {option} {name!r}.{suggestion(name, choices)}")


def letters_of(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.lower())))


def suggestion(name: str, choices: Iterable[str]) -> str:
    by_lower_case = {choice.lower(): choice for choice in choices}
    meant = FOREIGN_NAMES.get(name.lower(), name).lower()
    if meant in ADVICE and meant not in by_lower_case:
        return f" {ADVICE[meant]}"
    nearest = difflib.get_close_matches(meant, by_lower_case, n=1, cutoff=0.5)
    if nearest:
        return f" Did you mean {by_lower_case[nearest[0]]!r}?"
    return f" Choose from: {', '.join(by_lower_case.values())}."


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
