"""The campaign for leaks sees a leak, and a short run of it finds none."""

import gc
import platform

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from benchmarks.campaigns.leaks import LEAK_BYTES, growth_per_call, routes

pytestmark = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="needs /proc and glibc")

ROUTES = routes(side=24)
NOISE_BYTES = 2**17  # over so few calls


@pytest.fixture(autouse=True, scope="module")
def quick_calls():
    gc.freeze()  # or each collection would go through all that pytest holds
    with threadpool_limits(1):
        yield
    gc.unfreeze()


def test_a_leak_is_measured():
    kept = []
    assert growth_per_call(lambda: kept.append(np.ones(2**17)), 10) == pytest.approx(2**20, rel=0.2)


def test_a_cache_that_fills_once_is_no_leak():
    kept = []
    assert growth_per_call(lambda: len(kept) < 3 and kept.append(np.ones(2**20)), 20) <= LEAK_BYTES


@pytest.mark.parametrize("route", ROUTES)
def test_a_route_leaves_no_memory_behind(route):
    assert growth_per_call(ROUTES[route], calls=10) < NOISE_BYTES
