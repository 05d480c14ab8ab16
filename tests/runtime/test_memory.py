"""The memory that is left, read from mock system files."""

import os

import pytest

from rcg._runtime import memory

resource = pytest.importorskip("resource")

MACHINE = {"proc/meminfo": "MemTotal: 9000 kB\nMemAvailable:  4000 kB\n"}
UNIFIED = {"proc/self/cgroup": "0::/jobs/mine\n"}
LEGACY = {"proc/self/cgroup": "5:cpu,cpuacct:/other\n4:memory:/docker/abc\n"}


@pytest.fixture
def available(tmp_path, monkeypatch):
    def read(files, address_limit=resource.RLIM_INFINITY):
        monkeypatch.setattr(resource, "getrlimit", lambda _: (address_limit, address_limit))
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
        (LEGACY, {"memory/memory.limit_in_bytes": str(2**63 - 4096)}, 4096000),
        (LEGACY, {"memory/memory.limit_in_bytes": "90", "memory/memory.usage_in_bytes": "20"}, 70),
        ({"proc/self/cgroup": "nonsense\n\n"}, {"memory.max": "\n"}, 4096000),
    ],
)
def test_the_tightest_limit_counts(available, groups, files, expected):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    assert available(MACHINE | groups | files) == expected


def test_address_space_limit(available):
    assert available(MACHINE | {"proc/self/status": "VmSize:\t 3 kB\n"}, 5000) == 5000 - 3072


def test_without_system_files(available, monkeypatch):
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 10, "SC_PAGE_SIZE": 4096}.get)
    assert available({}) == memory.FREE_SHARE * 40960
    monkeypatch.delattr(os, "sysconf")
    assert available({}) == memory.ASSUMED_BYTES
