"""Whether an array is staged depends on the memory, which may differ when a run is resumed."""

import numpy as np
import pytest
import xarray as xr

import xdma
from xdma.execution.resume import kept_folder
from xdma.execution.workspace import Workspace


def test_a_run_with_more_memory_does_not_take_one_array_for_another(tmp_path):
    path, ones = tmp_path / "two.nc", (("time", "x"), np.ones((100, 12_000)))
    both = xr.Dataset({"a": ones}, {"time": xr.date_range("2000", periods=100)})
    chunks = {"a": {"chunksizes": (100, 8000)}, "b": {"chunksizes": (1, 12_000)}}
    both.assign(b=2 * both.a).to_netcdf(path, encoding=chunks)

    def means(memory, is_killed=False):
        with kept_folder(tmp_path, "run", [path], None) as kept:
            scratch = Workspace(tmp_path, kept)
            record = xdma.open_record(path, var=["a", "b"], memory=memory, scratch=scratch)
            found = record.mean(["time", "x"]).values.tolist()
            if is_killed:
                raise KeyboardInterrupt
            return found

    with pytest.raises(KeyboardInterrupt):
        means("450MB", is_killed=True)
    assert means("2GB") == [1, 2]
