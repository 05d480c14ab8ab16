"""A team of MPI ranks. Only sums are communicated; the operators do the rest themselves."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from rcg._arrays import Array
from rcg._eigen.arguments import Arguments
from rcg._linalg.team import Team
from rcg._status import Status

T = TypeVar("T")

# Stop requests are summed with the data. Each kind has its own digits, for up to 2²⁴ ranks.
STOP_WEIGHTS = {Status.CALLBACK: 2.0**48, Status.MAX_TIME: 2.0**24, Status.MAX_ITERATIONS: 1.0}
SAME_ON_ALL_RANKS = ("rule", "strong", "c1", "c2", "gtol", "maxiter", "restart", "textbook")


def team_for(comm: Any) -> Team:
    try:
        from mpi4py import MPI
    except ImportError as error:
        raise ImportError("comm needs mpi4py. Install it with `pip install mpi4py`.") from error
    comm = comm.tompi4py() if hasattr(comm, "tompi4py") else comm
    if not isinstance(comm, MPI.Intracomm) or comm == MPI.COMM_NULL:
        raise TypeError(f"comm must be an mpi4py intracommunicator, not {type(comm).__name__}.")
    return MpiTeam(comm) if comm.Get_size() > 1 else Team()


class MpiTeam(Team):
    def __init__(self, comm: Any) -> None:
        self.comm = comm
        self.distributed = True
        self.failure: BaseException | None = None  # from a user's product, until all can raise

    def agree_on(self, arguments: Arguments) -> None:
        """Learn where this rank's rows lie, and make sure that all ranks will act alike."""
        options = arguments.options
        settings = {
            **{name: getattr(options, name) for name in SAME_ON_ALL_RANKS},
            **arguments.structure(),
        }
        rows, complexes, keys, everyones = zip(
            *self.comm.allgather((arguments.rows, arguments.is_complex, arguments.key, settings)),
            strict=True,
        )
        for name in settings:
            if any(other[name] != settings[name] for other in everyones):
                name = {"rule": "beta", "strong": "line_search"}.get(name, name)
                raise ValueError(f"{name} must be alike on all ranks.")
        rank = self.comm.Get_rank()
        self.first_row, self.all_rows = sum(rows[:rank]), sum(rows)
        arguments.is_complex, arguments.key = any(complexes), keys[0]
        arguments.options = options._replace(disp=options.disp and rank == 0)

    def sum(self, array: Any) -> Any:
        share = np.array(array, order="C")
        total = np.empty_like(share)
        self.comm.Allreduce(share, total)
        return total

    def sum_with_request(self, message: Array) -> Array:
        message[-1] = STOP_WEIGHTS[Status(int(message[-1]))] if message[-1] else 0
        total = np.empty_like(message)
        self.comm.Allreduce(message, total)
        if total[-1]:
            total[-1] = next(status for status, unit in STOP_WEIGHTS.items() if total[-1] >= unit)
        return total

    def max(self, number: float) -> float:
        numbers = self.comm.allgather(number)
        return math.nan if any(map(math.isnan, numbers)) else max(numbers)

    def broadcast(self, value: T) -> T:
        return self.comm.bcast(value)

    def guard(self, function: Callable[[Array], Array]) -> Callable[[Array], Array]:
        def guarded(vector: Array) -> Array:
            try:
                return function(vector)
            except BaseException as error:
                # NaN reaches every rank with the next sum, and ends the run there.
                self.failure = self.failure or error
                return np.full_like(vector, np.nan)

        return guarded

    def together(self, function: Callable[..., T], *arguments: Any) -> T:
        try:
            result = function(*arguments)
        except BaseException as error:
            self.failure = self.failure or error
        failure, self.failure = self.failure, None
        kind = next((kind for kind in (ValueError, TypeError) if isinstance(failure, kind)), None)
        report = None if failure is None else (kind or RuntimeError, repr(failure))
        reports = self.comm.allgather(report)
        if failure is not None:
            raise failure
        for rank, report in enumerate(reports):
            if report is not None:
                raise report[0](f"Rank {rank} raised {report[1]}")
        return result
