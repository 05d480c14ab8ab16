"""What all the runs of one call share: the limits, the counts, and the callback's view."""

from collections.abc import Callable
from typing import Any

from scipy.optimize import OptimizeResult

from rcg._eigen.reading.arguments import Arguments
from rcg._eigen.results import Pairs, fields_of, with_norms
from rcg._run import start_monitor
from rcg._runtime.team import Team
from rcg._solver.problem import Problem


class Session:
    view: Callable[[], Pairs]  # of whichever method is running. It must not communicate
    as_given: Callable[[OptimizeResult], OptimizeResult]  # in the caller's rows and type

    def __init__(self, arguments: Arguments, team: Team) -> None:
        self.is_vector, self.disp = arguments.is_vector, arguments.options.disp
        self.monitor = start_monitor(arguments.options, self.describe)
        maxiter, usual = arguments.options.maxiter, arguments.k * (100_000 + 20 * team.all_rows)
        self.monitor.limit(usual if maxiter is None else maxiter)
        self.counts = {"nfev": 0, "njev": 0}

    def describe(self, shown: Problem) -> dict[str, Any]:
        fields = fields_of(with_norms(self.view(), None), self.is_vector)
        fields["grad_norm"] = shown.grad_norm * shown.gradient_unit
        return self.as_given(OptimizeResult(fields))

    def count(self, finished: Problem) -> None:
        self.counts["nfev"] += finished.nfev
        self.counts["njev"] += finished.njev

    def say(self, news: str) -> None:
        if self.disp:
            print(news, flush=True)

    def drop_view(self) -> None:
        """It holds its method's memory."""
        vars(self).pop("view", None)
