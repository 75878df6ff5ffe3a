import time
from concurrent.futures import ThreadPoolExecutor

from xdma.stats.sigma_model.cache import built_once


def test_threads_that_miss_together_share_one_build():
    builds = []

    @built_once
    def table(key):
        builds.append(key)
        time.sleep(0.02)
        return [key]

    with ThreadPoolExecutor(8) as threads:
        tables = list(threads.map(table, ["a", "b"] * 4))
    assert sorted(builds) == ["a", "b"]
    assert tables == [["a"], ["b"]] * 4
