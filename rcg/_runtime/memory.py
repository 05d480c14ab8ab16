"""How much more memory this process can take, for choices that trade memory for time."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

# Where the system says nothing at all, assume a small machine.
ASSUMED_BYTES = 2**31
# Where only the installed memory is known, as on macOS, assume that other programs hold the rest.
FREE_SHARE = 0.5


class Hierarchy(NamedTuple):
    """A version of control groups."""

    usual_mount: str
    limit_files: tuple[str, ...]
    use_file: str
    cache_line: str  # of memory.stat: the idle file cache, which is given back on demand


# Above memory.high a process is not killed, but is throttled almost to a halt.
UNIFIED = Hierarchy(
    "sys/fs/cgroup", ("memory.max", "memory.high"), "memory.current", "inactive_file"
)
LEGACY = Hierarchy(
    "sys/fs/cgroup/memory",
    ("memory.limit_in_bytes",),
    "memory.usage_in_bytes",
    "total_inactive_file",
)


class MemoryStatus(ctypes.Structure):
    """MEMORYSTATUSEX of Windows."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("free_physical", ctypes.c_uint64),
        ("total_commit", ctypes.c_uint64),
        ("free_commit", ctypes.c_uint64),
        ("total_addresses", ctypes.c_uint64),
        ("free_addresses", ctypes.c_uint64),
        ("reserved", ctypes.c_uint64),
    )


def available_bytes(root: Path = Path("/")) -> int:
    """Return the least that the machine, a container and the process's own limits leave.

    This reads several small files under `root`, so ask only before a large allocation.
    """
    return max(0, min(machine_room(root), *group_rooms(root), *process_rooms(root), sys.maxsize))


def machine_room(root: Path) -> int:
    if sys.platform == "win32":
        status = MemoryStatus(length=ctypes.sizeof(MemoryStatus))
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.pointer(status)):
            return min(status.free_physical, status.free_commit, status.free_addresses)
        return ASSUMED_BYTES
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
    for folder, hierarchy in group_folders(root):
        limits = [number_in(folder / name) for name in hierarchy.limit_files]
        if hierarchy is LEGACY:  # this one includes the groups above a container's view
            limits.append(number_in(folder / "memory.stat", "hierarchical_memory_limit"))
        if known := [limit for limit in limits if limit is not None]:
            use = number_in(folder / hierarchy.use_file) or 0
            idle = number_in(folder / "memory.stat", hierarchy.cache_line) or 0
            yield min(known) - max(0, use - idle)


def group_folders(root: Path) -> Iterator[tuple[Path, Hierarchy]]:
    """Yield this process's groups and all above them. A container may see only the topmost."""
    for line in lines_of(root / "proc/self/cgroup"):
        controllers, _, name = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        hierarchy, group = LEGACY if controllers else UNIFIED, PurePosixPath("/", name)
        for top, mount in list(mounts_of(hierarchy, root)) or [("/", hierarchy.usual_mount)]:
            if group.is_relative_to(top):
                below = group.relative_to(top)
                for ancestor in (below, *below.parents):
                    yield root / mount.lstrip("/") / ancestor, hierarchy


def mounts_of(hierarchy: Hierarchy, root: Path) -> Iterator[tuple[str, str]]:
    """Yield the topmost group that each mount shows, and the folder where it shows it."""
    kind = r"cgroup2 " if hierarchy is UNIFIED else r"cgroup \S+ (\S+,)?memory(,|$)"
    for line in lines_of(root / "proc/self/mountinfo"):
        mount, _, filesystem = line.partition(" - ")
        if re.match(kind, filesystem) and len(fields := mount.split()) > 4:
            yield unescaped(fields[3]), unescaped(fields[4])


def unescaped(path: str) -> str:
    """The table of mounts writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


def process_rooms(root: Path) -> Iterator[int]:
    """Yield what ``ulimit -v`` and ``ulimit -d`` leave, if they are set."""
    if sys.platform != "win32":
        import resource

        for kind, use_line in ((resource.RLIMIT_AS, "VmSize:"), (resource.RLIMIT_DATA, "VmData:")):
            limit = resource.getrlimit(kind)[0]
            if limit != resource.RLIM_INFINITY:
                yield limit - 1024 * (number_in(root / "proc/self/status", use_line) or 0)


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
