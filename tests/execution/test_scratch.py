import errno
import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from xdma.execution import budget
from xdma.execution.scratch import LOCK_NAME, ScratchFolder, claim


@pytest.mark.parametrize(
    "variables",
    [
        {"SLURM_MEM_PER_NODE": "900"},
        {"SLURM_MEM_PER_NODE": "0", "SLURM_MEM_PER_CPU": "300", "SLURM_CPUS_ON_NODE": "3"},
    ],
)
def test_a_batch_job_limits_the_memory(monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert budget.memory_of_machine() == 900 * 2**20


def test_scratch_of_other_hosts_and_of_runs_to_resume_goes_once_it_is_old(tmp_path):
    days = {"0000beef-new": 1, "0000beef-old": 3, "resume-new": 29, "resume-old": 31}
    for name, age in days.items():
        (folder := tmp_path / f".xdma-{name}").mkdir()
        (folder / LOCK_NAME).touch()
        os.utime(folder, (time.time() - age * 86_400,) * 2)
    ScratchFolder(tmp_path).close()
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        ".xdma-0000beef-new",
        ".xdma-resume-new",
    ]


def test_scratch_goes_once_its_owner_has_let_go_on_any_system(tmp_path):
    with ScratchFolder(tmp_path) as in_use:
        (abandoned := in_use.with_name(f"{in_use.name}-killed")).mkdir()
        (abandoned / LOCK_NAME).touch()
        (tmp_path / ".xdma-claim-0000beef").touch()
        ScratchFolder(tmp_path).close()
        assert list(tmp_path.iterdir()) == [in_use]
    assert not list(tmp_path.iterdir())


def test_one_run_at_a_time_has_a_claim(tmp_path):
    holders = []

    def hold(number):
        with claim(tmp_path / "h.nc", wait=True) as is_ours:
            holders.append(number)
            ScratchFolder(tmp_path).close()  # Its sweep must spare the claim.
            return is_ours and holders == [number] and holders.pop() == number

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(hold, range(20)))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_written_to_but_never_tidied(code, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with ScratchFolder(tmp_path) as first, claim(tmp_path / "out.nc") as is_ours:
        (first / LOCK_NAME).touch()
        with ScratchFolder(tmp_path):
            assert is_ours
            assert first.exists()
    assert not list(tmp_path.iterdir())
