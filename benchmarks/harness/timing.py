"""Interleaved timing and Markdown output for the benchmarks."""

import os
import platform
import time
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import numpy as np

# Idle BLAS and OpenMP threads spin for a while, and would slow whoever runs next.
SETTLE_SECONDS = 0.12
BURST_SECONDS = 0.03


def interleave(calls, rounds=3, budget=1.0):
    """Time each of `calls`, a dict of functions, in turn; return the least seconds and results.

    A turn repeats a short call for BURST_SECONDS. A call that has used `budget` seconds sits the
    remaining rounds out.
    """
    best = dict.fromkeys(calls, np.inf)
    used = dict.fromkeys(calls, 0.0)
    results = {}
    for _ in range(rounds):
        for name, call in calls.items():
            if used[name] > budget:
                continue
            time.sleep(SETTLE_SECONDS)
            turn_ends = time.perf_counter() + BURST_SECONDS
            while (started := time.perf_counter()) < turn_ends:
                results[name] = call()
                seconds = time.perf_counter() - started
                best[name] = min(best[name], seconds)
                used[name] += seconds
    return best, results


def geometric_mean(ratios):
    return float(np.exp(np.mean(np.log(list(ratios)))))


def figure(number):
    """Three significant digits, without an exponent."""
    return np.format_float_positional(number, precision=3, fractional=False, trim="-")


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*titles):
    print()
    print_row(*titles)
    print("|---" + "|--:" * (len(titles) - 1) + "|")


def print_machine(*packages):
    processor = platform.processor()
    if (cpuinfo := Path("/proc/cpuinfo")).exists():
        names = [line for line in cpuinfo.read_text().splitlines() if "model name" in line]
        processor = names[0].split(": ")[1] if names else processor
    versions = [f"Python {platform.python_version()}"]
    for package in ("numpy", "scipy", *packages):
        try:
            versions.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            versions.append(f"no {package}")
    threads = os.environ.get("OMP_NUM_THREADS", "default")
    print(f"{processor}, {os.cpu_count()} cores, threads: {threads}; {', '.join(versions)}")
