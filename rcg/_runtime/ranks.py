"""A team of MPI ranks. Only sums are communicated; the operators do the rest themselves."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from rcg._arrays import Array
from rcg._runtime.team import Team
from rcg._status import Status

T = TypeVar("T")

# Stop requests are summed with the data. Each kind has its own digits, for up to 2²⁴ ranks.
STOP_WEIGHTS = {Status.CALLBACK: 2.0**48, Status.MAX_TIME: 2.0**24, Status.MAX_ITERATIONS: 1.0}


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
        super().__init__(comm.Get_rank(), comm.Get_size())
        self.comm = comm
        self.failure: BaseException | None = None  # from a user's product, until all can raise

    def gather(self, value: T) -> list[T]:
        return self.comm.allgather(value)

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
        numbers = self.gather(number)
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
        """A failure of a user's product comes first: others may only be the NaN that it left."""
        own = None
        try:
            result = function(*arguments)
        except BaseException as error:
            own = error
        failure, is_first, self.failure = self.failure or own, self.failure is not None, None
        kind = next((kind for kind in (ValueError, TypeError) if isinstance(failure, kind)), None)
        report = failure and (is_first, kind or RuntimeError, repr(failure))
        reports = [(rank, *each) for rank, each in enumerate(self.gather(report)) if each]
        if not reports:
            return result
        rank, was_first, error_type, text = max(reports, key=lambda each: each[1])
        if failure is not None and is_first == was_first:
            raise failure
        raise error_type(f"Rank {rank} raised {text}")
