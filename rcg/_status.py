"""How a run can end."""

from enum import IntEnum


class Status(IntEnum):
    """Why a run ended. Only ``CONVERGED`` counts as success.

    Attributes
    ----------
    CONVERGED
        The stopping rule holds at the returned point.
    MAX_ITERATIONS
        The iteration limit was reached.
    LINE_SEARCH_FAILED
        No progress is possible: rounding, a wrong gradient, or a cost without a lower bound.
    STALLED
        Another name for ``LINE_SEARCH_FAILED``.
    NOT_FINITE
        A cost, gradient or operator gave NaN or infinity where no step back could avoid it.
    NOT_DESCENT
        A search direction pointed uphill. This happens only without restarts.
    MAX_TIME
        The time limit was reached.
    INFEASIBLE
        No point was found that meets the bounds and constraints.
    CALLBACK
        The callback raised ``StopIteration``.
    """

    CONVERGED = 0
    MAX_ITERATIONS = 1
    LINE_SEARCH_FAILED = 2
    STALLED = 2
    NOT_FINITE = 3
    NOT_DESCENT = 4
    MAX_TIME = 5
    INFEASIBLE = 6
    CALLBACK = 99


class ConvergenceWarning(UserWarning):
    """A run ended unconverged, and not by a limit or callback that the caller set."""
