import numpy as np
import pytest
import xarray as xr

import xdma
from xdma import XdmaWarning
from xdma.labeled.conventions.bounds import with_bounds
from xdma.timeaxis.bounds import stamps_by_bounds


@pytest.mark.parametrize(
    ("stamps", "bounds", "expected"),
    [
        ([31, 59], [[0, 31], [31, 59]], [0, 31]),
        ([31, 59], [[31, 0], [59, 31]], [0, 31]),
        ([0, 31], [[0, 31], [31, 59]], [0, 31]),
        ([15.5, 45], [[0, 31], [31, 59]], [15.5, 45]),
        ([0, 6, 12], [[0, 0], [0, 6], [6, 12]], [-6, 0, 6]),
        ([6, 12, 18], [[0, 6], [0, 12], [0, 18]], [6, 12, 18]),
        ([1, 2], [[np.nan, np.nan], [np.nan, np.nan]], [1, 2]),
    ],
)
def test_only_stamps_on_the_upper_bound_move(stamps, bounds, expected):
    assert stamps_by_bounds(np.array(stamps), np.array(bounds)).tolist() == expected


@pytest.mark.parametrize("use_cftime", [False, True])
def test_a_dataset_is_dated_by_its_bounds(use_cftime):
    edges = xr.date_range("2001", periods=37, freq="MS", use_cftime=use_cftime).values
    dataset = xr.Dataset(
        {
            "TS": ("time", np.repeat([1.0, 2, 3], 12)),
            "edges": (("time", "side"), np.stack([edges[:-1], edges[1:]], axis=1)),
        },
        {"time": ("time", edges[1:], {"bounds": "edges"})},
    )
    dated = with_bounds(dataset.chunk(), "TS")
    assert (dated.time.values == edges[:-1]).all()
    assert xdma.aggregate(dataset, average="1y").TS.values.tolist() == [1, 2, 3]
    with pytest.warns(XdmaWarning, match="end of its month.*Pass the Dataset"):
        xdma.anomalies(dataset.TS)
    assert dataset.time.attrs == {"bounds": "edges"}
