"""Peak memory of a call, as Linux reports it."""

import ctypes
from pathlib import Path


def resident_bytes(field="VmRSS"):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))


def added_memory(call):
    """Return how far the resident memory of this process rises during the call."""
    ctypes.CDLL(None).malloc_trim(0)  # or the call could reuse freed pages unseen
    Path("/proc/self/clear_refs").write_text("5")  # reset the peak
    before = resident_bytes()
    call()
    return resident_bytes("VmHWM") - before
