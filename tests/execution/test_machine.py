import os
import time

import pytest

from xdma.execution import machine
from xdma.execution.scratch import LOCK_NAME, ScratchFolder


@pytest.fixture
def control_group(tmp_path, monkeypatch):
    def enter(membership, files):
        (tmp_path / "own").write_text(membership)
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(machine, "_MEMBERSHIPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_cpu_quotas", machine._cpu_quotas.__wrapped__)
    monkeypatch.setattr(machine, "_installed_memory", machine._installed_memory.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: range(64), raising=False)
    return enter


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/job/step", {"job/cpu.max": "250000 100000", "job/step/cpu.max": "max 100000"}, 3),
        ("4:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "50000"}, 1),
        ("4:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, 64),
    ],
)
def test_a_containers_quota_limits_the_cores(control_group, membership, files, cores):
    control_group(membership, files | {"cpu,cpuacct/cpu.cfs_period_us": "100000"})
    assert machine.usable_cores() == cores


def test_a_container_limits_the_memory(control_group):
    control_group("0::/job/step", {"job/memory.max": "700000000", "job/step/memory.max": "max"})
    assert machine.memory_of_machine() == 700_000_000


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
    assert machine.memory_of_machine() == 900 * 2**20


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX locks")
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
