import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from xdma.stats.cache import built_once


def test_threads_that_miss_together_share_one_build():
    builds = []

    @built_once(512)
    def table(key):
        builds.append(key)
        time.sleep(0.02)
        return [key]

    with ThreadPoolExecutor(8) as threads:
        tables = list(threads.map(table, ["a", "b"] * 4))
    assert sorted(builds) == ["a", "b"]
    assert tables == [["a"], ["b"]] * 4


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_does_not_wait_for_a_table_that_another_thread_is_building():
    script = """
import os, signal, threading
import numpy as np
import xdma
from xdma.analysis.long_memory import estimator

values = np.random.default_rng(0).normal(size=80)
parent, building, forked = os.getpid(), threading.Event(), threading.Event()
build = estimator.ModelAverage

def slowly(*arguments):
    if os.getpid() == parent:
        building.set()
        forked.wait()
    return build(*arguments)

estimator.ModelAverage = slowly
threading.Thread(target=xdma.long_memory, args=[values]).start()
assert building.wait(60)
if not os.fork():
    signal.alarm(60)
    os._exit(not np.isfinite(xdma.long_memory(values).hurst))
forked.set()
assert os.wait()[1] == 0
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


def test_the_tables_that_are_kept_stay_within_their_size():
    builds = []

    @built_once(10, len)
    def table(size):
        builds.append(size)
        return [0] * size

    for size in (4, 5, 4, 3, 4, 5, 30, 30, 4):
        table(size)
    assert builds == [4, 5, 3, 5, 30, 4]
