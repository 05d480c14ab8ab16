"""How many threads a run's own kernels get."""

from rcg._runtime import parallel
from rcg._runtime.pacer import Pacer
from rcg._runtime.team import Team

# Below these sizes for each thread, waking it costs more than it saves.
ENTRIES_PER_THREAD = 25_000
ROWS_PER_THREAD = 2_000
MOST_THREADS_PER_CORE = 4


def plan_threads(team: Team, workers: int | None, length: int, entries: int) -> Pacer | None:
    """Give the team the caller's `workers`, or return a pacer if threads might pay.

    `length` counts the doubles of a vector, and `entries` those of the largest product that our
    threads can share.
    """
    if workers is not None:
        team.use_threads(threads_for(workers))
    elif entries >= 2 * ENTRIES_PER_THREAD and (allowed := parallel.default_threads()) > 1:
        threads = max(1, min(allowed, length // ROWS_PER_THREAD))
        return Pacer(team, threads, min(allowed, entries // ENTRIES_PER_THREAD))
    return None


def block_pacer(workers: int | None, may_share: bool) -> Pacer:
    """For one kind of kernel on blocks. Unless `may_share`, another pool has the cores."""
    if workers is not None:
        return Pacer(Team(), threads_for(workers), threads_for(workers), True)
    threads = parallel.default_threads() if may_share else 1
    return Pacer(Team(), threads, threads)


def threads_for(workers: int) -> int:
    cores = parallel.core_count()
    return cores if workers < 0 else min(workers, MOST_THREADS_PER_CORE * cores)
