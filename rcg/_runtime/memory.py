"""How much more memory this process can take, for choices that trade memory for time."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

# Where the system says nothing at all, assume a small machine.
ASSUMED_BYTES = 2**31
# Where only the installed memory is known, assume that other programs hold the rest.
FREE_SHARE = 0.5

# The files of a control group: its limit, its use, and the line of memory.stat for the part of
# that use which is idle file cache, and is given back on demand.
UNIFIED_FILES = "memory.max", "memory.current", "inactive_file"
LEGACY_FILES = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"


def available_bytes(root: Path = Path("/")) -> int:
    """Return the least that the machine, a container and the address-space limit leave.

    This reads several small files under `root`, so ask only before a large allocation.
    """
    return max(0, min(machine_room(root), *group_rooms(root), *address_rooms(root), sys.maxsize))


def machine_room(root: Path) -> int:
    kibibytes = number_in(root / "proc/meminfo", "MemAvailable:")
    if kibibytes is not None:
        return 1024 * kibibytes
    try:
        pages, page_bytes = os.sysconf("SC_PHYS_PAGES"), os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return ASSUMED_BYTES
    return int(FREE_SHARE * pages * page_bytes) if pages > 0 else ASSUMED_BYTES


def group_rooms(root: Path) -> Iterator[int]:
    """Yield what is left in each limited control group that holds this process."""
    for folder, (limit_file, use_file, cache_line) in group_folders(root):
        limit = number_in(folder / limit_file)
        if limit is not None:
            use = number_in(folder / use_file) or 0
            yield limit - max(0, use - (number_in(folder / "memory.stat", cache_line) or 0))


def group_folders(root: Path) -> Iterator[tuple[Path, tuple[str, str, str]]]:
    """Yield this process's groups and all above them. A container may see only the topmost."""
    for line in lines_of(root / "proc/self/cgroup"):
        controllers, _, name = line.partition(":")[2].partition(":")
        if not controllers:
            top, files = root / "sys/fs/cgroup", UNIFIED_FILES
        elif "memory" in controllers.split(","):
            top, files = root / "sys/fs/cgroup/memory", LEGACY_FILES
        else:
            continue
        group = PurePosixPath(name.lstrip("/"))
        for ancestor in (group, *group.parents):
            yield top / ancestor, files


def address_rooms(root: Path) -> Iterator[int]:
    """Yield what ``ulimit -v`` leaves, if it is set."""
    if sys.platform != "win32":
        import resource

        limit = resource.getrlimit(resource.RLIMIT_AS)[0]
        if limit != resource.RLIM_INFINITY:
            yield limit - 1024 * (number_in(root / "proc/self/status", "VmSize:") or 0)


def number_in(path: Path, label: str | None = None) -> int | None:
    """Return the number that opens the file, or that follows `label`; None if there is none."""
    for line in lines_of(path):
        words = line.split()
        if label is None or words[:1] == [label]:
            word = "".join(words[:1] if label is None else words[1:2])
            return int(word) if word.isdecimal() else None
    return None


def lines_of(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []
