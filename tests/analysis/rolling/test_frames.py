"""Windows of days that are measured in a frame, against `fluctuation` on each alone."""

import numpy as np
import pytest
import xarray as xr

import xdma
from xdma.analysis.rolling.roller import Roller
from xdma.synthetic import fgn


def days(length, calendar):
    year = 2 * np.pi * np.arange(length) / 365.25
    values = fgn(length, 0.7, seed=3) * (2 + np.cos(year)) + 10 * np.sin(year) + year / 9
    values[np.random.default_rng(0).random(length) < 0.01] = np.nan
    time = xr.date_range("1991-11-20", periods=length, calendar=calendar)
    return xr.DataArray(values.astype(np.float32), {"time": time})


@pytest.mark.parametrize(
    ("window", "calendar", "options"),
    [
        (3660, "standard", {}),
        (3660, "noleap", {"gaps": "pairwise"}),
        (2500, "standard", {"kind": "walk"}),  # It holds one leap day or two.
        (1200, "360_day", {"standardize": "seasonal"}),
    ],
)
def test_each_window_is_what_it_is_alone(window, calendar, options, monkeypatch):
    frames, frame = [], Roller._frame
    monkeypatch.setattr(Roller, "_frame", lambda *given: frames.append(frame(*given)) or frames[-1])
    record, step = days(window + 1500, calendar), 41
    found = xdma.rolling(record, window, step=step, **options)
    assert any(frames)
    for number in range(0, found.sizes["time"], 3):
        alone = xdma.fluctuation(record[number * step :][:window], **options)
        for name, values in found.isel(time=number).items():
            np.testing.assert_allclose(values, alone[name], rtol=1e-8, atol=1e-10, err_msg=name)
