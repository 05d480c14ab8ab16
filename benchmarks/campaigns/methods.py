"""Find out which methods a call reaches, by a spy on rcg's outer loop."""

from collections.abc import Iterator
from contextlib import contextmanager
from unittest import mock

from rcg._eigen.run import Run


@contextmanager
def methods_reached() -> Iterator[list[str]]:
    """A list that gains each method, with its inverse, when it is first used."""
    methods: list[str] = []
    follow = Run.follow

    def spy(run, plan):
        words = plan.method, plan.inverse * (plan.inverse != "none"), "careful" * plan.is_careful
        if (name := ", ".join(filter(None, words))) not in methods:
            methods.append(name)
        return follow(run, plan)

    with mock.patch.object(Run, "follow", spy):
        yield methods
