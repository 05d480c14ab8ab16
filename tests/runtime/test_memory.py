"""The memory that is left, mostly on mock systems."""

import ctypes
import os
import struct
import subprocess
import sys
from types import SimpleNamespace

import pytest

from rcg._runtime import memory

resource = pytest.importorskip("resource")

MACHINE = {"proc/meminfo": "MemTotal: 9000 kB\nMemAvailable:  4000 kB\n"}
UNIFIED = {"proc/self/cgroup": "0::/jobs/mine\n"}
LEGACY = {"proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n"}


@pytest.fixture
def available(tmp_path, monkeypatch):
    def read(files, **limits):
        soft = {getattr(resource, f"RLIMIT_{name}"): limit for name, limit in limits.items()}
        none = resource.RLIM_INFINITY
        monkeypatch.setattr(resource, "getrlimit", lambda kind: (soft.get(kind, none), none))
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        return memory.available_bytes(tmp_path)

    return read


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        ({}, {}, 4096000),
        (UNIFIED, {"jobs/mine/memory.max": "max\n"}, 4096000),
        (UNIFIED, {"jobs/mine/memory.max": "900\n", "jobs/mine/memory.current": "200\n"}, 700),
        (UNIFIED, {"jobs/mine/memory.max": "900\n", "jobs/memory.max": "500\n"}, 500),
        (UNIFIED, {"memory.max": "900", "memory.current": "950"}, 0),
        (
            UNIFIED,
            {"memory.max": "900", "memory.current": "800", "memory.stat": "inactive_file 300"},
            400,
        ),
        (UNIFIED, {"memory.max": "max", "memory.high": "600", "memory.current": "200"}, 400),
        (UNIFIED, {"jobs/mine/memory.max": "900", "jobs/memory.high": "600"}, 600),
        (UNIFIED, {"memory.max": "500", "memory.high": "600"}, 500),
        (LEGACY, {"memory/memory.stat": "cache 1\nhierarchical_memory_limit 80\n"}, 80),
        (LEGACY, {"memory/memory.limit_in_bytes": str(2**63 - 4096)}, 4096000),
        (LEGACY, {"memory/memory.limit_in_bytes": "90", "memory/memory.usage_in_bytes": "20"}, 70),
        ({"proc/self/cgroup": "nonsense\n\n"}, {"memory.max": "\n"}, 4096000),
    ],
)
def test_the_tightest_limit_counts(available, groups, files, expected):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    assert available(MACHINE | groups | files) == expected


@pytest.mark.parametrize(
    ("group", "mount", "file"),
    [
        ("0::/pod/job", "/pod /sys/fs/cgroup ro - cgroup2 none rw", "sys/fs/cgroup/job/memory.max"),
        ("0::/a b/job", r"/a\040b /groups rw shared:4 - cgroup2 none rw", "groups/job/memory.high"),
        (
            "3:cpu,memory:/pod/job",
            "/pod /g rw - cgroup x rw,cpu,memory",
            "g/job/memory.limit_in_bytes",
        ),
    ],
)
def test_a_group_within_a_containers_group(available, group, mount, file):
    mounts = [mount, "/elsewhere /other rw - cgroup2 none rw", "/ /other rw - cgroup x rw,pids"]
    files = {
        "proc/self/cgroup": group,
        "proc/self/mountinfo": "".join(f"30 20 0:26 {each}\n" for each in mounts),
        "other/memory.max": "1",
        "other/memory.limit_in_bytes": "1",
        file: "700",
    }
    assert available(MACHINE | files) == 700


@pytest.mark.parametrize(
    ("limits", "expected"),
    [({"AS": 5000}, 5000 - 3072), ({"DATA": 5000}, 5000 - 1024), ({"AS": 9000, "DATA": 2000}, 976)],
)
def test_limits_of_the_process(available, limits, expected):
    status = {"proc/self/status": "VmSize:\t 3 kB\nVmData:\t 1 kB\n"}
    assert available(MACHINE | status, **limits) == expected


UNDER_A_DATA_LIMIT = """
import re, resource
from rcg._runtime.memory import available_bytes
used = 1024 * int(re.search(r"VmData:\\s*(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.RLIMIT_DATA, (used + 2**27, used + 2**27))
room = available_bytes()
bytearray(room - 2**22)
print(room)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_real_data_limit():
    room = int(subprocess.check_output([sys.executable, "-c", UNDER_A_DATA_LIMIT]))
    assert room == pytest.approx(2**27, rel=0.05)


@pytest.mark.parametrize(
    ("free", "succeeds", "expected"),
    [
        ((5, 6, 7), True, 5 * 2**32),
        ((7, 5, 6), True, 5 * 2**32),
        ((6, 7, 5), True, 5 * 2**32),
        ((5, 6, 7), False, memory.ASSUMED_BYTES),
    ],
)
def test_windows(tmp_path, monkeypatch, free, succeeds, expected):
    def fill(status):
        assert struct.unpack("I", ctypes.string_at(status, 4)) == (64,)
        pairs = [2**32 * size for each in free for size in (9, each)]  # total, then available
        ctypes.memmove(status, struct.pack("2I7Q", 64, 50, *pairs, 0), 64)
        return succeeds

    windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", windll, raising=False)
    monkeypatch.setattr(memory, "sys", SimpleNamespace(platform="win32", maxsize=sys.maxsize))
    assert memory.available_bytes(tmp_path) == expected


def test_without_system_files(available, monkeypatch):
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 10, "SC_PAGE_SIZE": 4096}.get)
    assert available({}) == memory.FREE_SHARE * 40960
    monkeypatch.delattr(os, "sysconf")
    assert available({}) == memory.ASSUMED_BYTES
