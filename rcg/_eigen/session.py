"""What all the runs of one call share: the limits, the counts, and what the caller is shown."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from scipy.optimize import OptimizeResult

from rcg._arrays import EPSILON
from rcg._eigen.reading.arguments import Arguments
from rcg._eigen.results import Pairs, fields_of, with_norms
from rcg._run import display, start_monitor
from rcg._runtime.team import Team
from rcg._solver.problem import Problem

LONG_SECONDS = 1  # after which, and at most so often, a run says how far it has come


class Standing(NamedTuple):
    stage: str
    converged: int
    share: float  # of the stage's work, as estimated


class Session:
    view: Callable[[], Pairs]  # of whichever method is running. It must not communicate
    standing: Callable[[], Standing]  # likewise
    as_given: Callable[[OptimizeResult], OptimizeResult]  # in the caller's rows and type

    def __init__(self, arguments: Arguments, team: Team) -> None:
        self.arguments, self.disp = arguments, arguments.options.disp
        self.monitor = start_monitor(arguments.options, self.describe, self.display)
        maxiter, usual = arguments.options.maxiter, arguments.k * (100_000 + 20 * team.all_rows)
        self.monitor.limit(usual if maxiter is None else maxiter)
        self.counts = {"nfev": 0, "njev": 0}
        self.stage_began, self.next_report, self.progress = 0.0, float(LONG_SECONDS), 0.0
        self.shown: Problem | None = None
        self.first_norm = 0.0
        self.kept: Any = None  # see kept.py
        self.portion: tuple[int, int, int] | None = None  # pairs before a slice, in it, and in all

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """The monitor refers back to it, and that cycle would keep the caller's matrices alive."""
        vars(self).clear()

    def begin_stage(self, standing: Callable[[], Standing]) -> None:
        self.standing = standing
        self.stage_began = self.stage_began if self.portion else self.monitor.seconds

    def whole_standing(self) -> Standing:
        """With the slices before this one."""
        stage, converged, share = self.standing()
        before, own, total = self.portion or (0, 1, 1)
        return Standing(stage, before + converged, (before + share * own) / total)

    def describe(self, shown: Problem) -> dict[str, Any]:
        fields = fields_of(with_norms(self.view(), None), self.arguments.is_vector)
        self.shown = shown
        standing = self.whole_standing()
        self.progress = max(self.progress, standing.share)
        fields.update(nconverged=standing.converged, progress=self.progress)
        fields["grad_norm"] = shown.grad_norm * shown.gradient_unit
        return self.as_given(OptimizeResult(fields))

    def display(self, shown: Problem, nit: int, seconds: float) -> None:
        display(shown, nit, seconds)
        self.shown = shown
        self.say_standing()

    def loop_standing(self, found: int) -> Standing:
        """The loop converges linearly, so the digits that it has gained measure its way."""
        assert self.shown is not None
        norm, gtol = self.shown.grad_norm, self.arguments.options.gtol
        self.first_norm = first = max(self.first_norm, norm)
        goal = max(2 * self.arguments.tolerance * abs(self.shown.value), 10 * EPSILON * first)
        goal = goal if gtol is None else max(gtol / self.shown.gradient_unit, EPSILON * first)
        share = math.log(first / norm) / math.log(first / goal) if 0 < goal < norm else 1
        return Standing("cg", found, (found + share) / self.arguments.k)

    def say_standing(self) -> None:
        if not self.disp:
            return
        (stage, converged, share), seconds = self.whole_standing(), self.monitor.seconds
        if seconds >= self.next_report and share > 0:
            self.next_report = seconds + LONG_SECONDS
            left = (seconds - self.stage_began) * (1 - share) / share
            pairs = (
                f"{converged} of {self.portion[2] if self.portion else self.arguments.k} pairs done"
            )
            self.say(f"progress: {stage}, {pairs}, about {math.ceil(left)} s left")

    def count(self, finished: Problem) -> None:
        self.counts["nfev"] += finished.nfev
        self.counts["njev"] += finished.njev

    def say(self, news: str) -> None:
        if self.disp:
            print(news, flush=True)

    def drop_view(self) -> None:
        """It holds its method's memory."""
        self.shown = None
        for name in ("view", "standing"):
            vars(self).pop(name, None)
