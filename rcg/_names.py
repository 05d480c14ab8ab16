"""Match the names that users type, and suggest what a wrong one may have meant."""

import difflib
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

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
    "sigma": "near",
    "grad": "jac",
    "euclidean_gradient": "jac",
    "euclidean_hessian": "hessp",
    "initial_point": "x0",
}
ADVICE = {
    **dict.fromkeys(
        ("k", "largest", "near"),
        "For several pairs, the highest or the nearest, call rcg.eigenpairs.",
    ),
    **dict.fromkeys(("2-point", "3-point"), "For finite differences, pass jac=None."),
}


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
