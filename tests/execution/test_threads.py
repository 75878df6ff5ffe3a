"""The pool has spare threads for waiting, but no more tasks compute than there are cores."""

import threading

import dask
import pytest
from dask.callbacks import Callback

from xdma.execution import threads
from xdma.execution.threads import TaskPool, on_a_core

PATIENCE = 30


def run(function, count, cores=2, spare_threads=True):
    graph = {("task", number): (function, number) for number in range(count)}
    with TaskPool(cores, spare_threads=spare_threads) as pool, Callback(pretask=pool.announce):
        return dask.threaded.get(graph, list(graph), pool=pool)


def test_three_threads_wait_together_and_two_compute():
    waiting, computing = threading.Barrier(3), threading.Barrier(3)
    two_have_cores = threading.Barrier(2)
    first_two = iter([True, True, False])

    def task(number):
        waiting.wait(PATIENCE)
        with on_a_core(), on_a_core(), pytest.raises(threading.BrokenBarrierError):
            computing.wait(0.2)
        waiting.wait(PATIENCE)
        if next(first_two):
            with on_a_core():
                two_have_cores.wait(PATIENCE)
        return threading.get_ident()

    assert len(set(run(task, 3))) == 3


@pytest.mark.parametrize(("brief_seconds", "in_scheduler"), [(0, 0), (PATIENCE, 9)])
def test_only_tasks_that_were_brief_run_in_the_scheduler(monkeypatch, brief_seconds, in_scheduler):
    monkeypatch.setattr(threads, "BRIEF_SECONDS", brief_seconds)
    found = run(lambda number: (number, threading.get_ident()), 10, cores=1)
    assert [number for number, _ in found] == list(range(10))
    assert [thread for _, thread in found].count(threading.get_ident()) == in_scheduler


def test_a_brief_task_that_fails_raises_its_own_error(monkeypatch):
    monkeypatch.setattr(threads, "BRIEF_SECONDS", PATIENCE)
    remaining = iter(range(3, -1, -1))
    with pytest.raises(ZeroDivisionError):
        run(lambda number: 1 / next(remaining), 10, cores=1)


def test_a_task_that_fails_gives_its_core_back():
    def task(number):
        with pytest.raises(KeyError), on_a_core():
            raise KeyError
        return number

    assert run(task, 5) == tuple(range(5))
