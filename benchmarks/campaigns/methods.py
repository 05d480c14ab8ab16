"""Find out which methods a call reaches, by spies on rcg's private classes."""

import pkgutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest import mock

SPIES = {  # a name within rcg._eigen, and the method that a call of it shows
    "extreme.find_one": "one-pair loop",
    "subspace.expansion.Whole.expand": "LAPACK",
    "subspace.expansion.Davidson.expand": "Davidson",
    "subspace.lanczos.Plain.successors": "Lanczos",
    "subspace.lanczos.Inverted.successors": "Lanczos with a factor",
    "subspace.polynomial.Polynomial.expand": "polynomial",
    "subspace.deflation.Deflation.find_all": "deflation",
    "transforms.nearest.Nearest.find": "shift-invert",
    "transforms.inverse.Inverse.iterate": "inner solves",
    "certificate.Counter.count": "inertia count",
}
DECISIONS = {"transforms.singular.suits_lapack": "LAPACK"}  # these show it by returning True
PROBES = ("series.Series.estimate",)  # what runs inside them finds no part of the answer


@contextmanager
def methods_reached() -> Iterator[list[str]]:
    """A list that gains each method when it is first used."""
    methods: list[str] = []

    def note(method: str) -> None:
        if method not in methods:
            methods.append(method)

    def spy_on(name: str) -> Any:
        path = f"rcg._eigen.{name}"
        original = pkgutil.resolve_name(path)

        def spy(*arguments: Any, **keywords: Any) -> Any:
            known = len(methods)
            if name in SPIES:
                note(SPIES[name])
            result = original(*arguments, **keywords)
            if name in DECISIONS and result:
                note(DECISIONS[name])
            if name in PROBES:
                del methods[known:]
            return result

        return mock.patch(path, spy)

    with ExitStack() as stack:
        for name in (*SPIES, *DECISIONS, *PROBES):
            stack.enter_context(spy_on(name))
        yield methods
