"""Uneven samplings, and power-law records simulated on them without the model's own formulas."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.signal import lfilter

import xdma
from xdma.timeaxis.uneven import UnevenTimes
from xdma.typing import Floats

DATA = Path(os.environ.get("XDMA_TEST_DATA", "data"))
REAL = {
    "GISP2": ("GISP2_d18O.csv", "d18O [permil]"),
    "EDC": ("edc3deuttemp2007.txt", "Deuterium"),
    "Spannagel": ("spannagel_speleothem.csv", "d18O"),
    "LR04": ("LR04.csv", "Benthic d18O (per mil)"),
}
COUNT = 400
_FINE_STEPS_IN_A_SAMPLE, _MAX_FINE_STEPS = 4, 2**15
_DRAWN_AT_ONCE = 20


@dataclass(frozen=True)
class Sampling:
    """The true intervals in years, and what the analysis is told of them."""

    name: str
    starts: Floats
    ends: Floats
    samples: str
    missing: np.ndarray | None = None

    @property
    def years(self) -> Floats:
        return (self.starts + self.ends) / 2

    def draw(self, hurst: float, count: int, seed: int, decay_years: float = 0) -> Floats:
        """Means of a power law on a fine grid, passed through an AR(1) filter if it decays."""
        widths, span = self.ends - self.starts, self.ends[-1] - self.starts[0]
        step = max(np.quantile(widths, 0.05) / _FINE_STEPS_IN_A_SAMPLE, span / _MAX_FINE_STEPS)
        # Samples take whole steps of the grid. Sharing one between two would smooth the record.
        firsts = np.rint((self.starts - self.starts[0]) / step).astype(int)
        stops = np.maximum(np.rint((self.ends - self.starts[0]) / step).astype(int), firsts + 1)
        generator, found = np.random.default_rng(seed), []
        for done in range(0, count, _DRAWN_AT_ONCE):
            size = min(_DRAWN_AT_ONCE, count - done)
            fine = xdma.synthetic.fgn(int(stops.max()), hurst % 1, size=size, seed=generator)
            fine = fine.cumsum(axis=1) if hurst > 1 else fine
            if decay_years:
                fine = lfilter([1], [1, -np.exp(-step / decay_years)], fine)
            sums = np.pad(fine.cumsum(axis=1), [(0, 0), (1, 0)])
            found.append(sums[:, stops] - sums[:, firsts])
        values = np.concatenate(found) / (stops - firsts)
        return values if self.missing is None else np.where(self.missing, np.nan, values)

    def labeled(self, values: Floats, years: Floats | None = None) -> xr.DataArray:
        ages = 1950 - (self.years if years is None else years)
        coords = {"age": ("age", ages, {"units": "yr BP"})}
        if self.samples == "bounds":
            coords |= {
                "age_lower": ("age", 1950 - self.ends, {}),
                "age_upper": ("age", 1950 - self.starts, {}),
            }
        return xr.DataArray(values, coords, ("record", "age"))


def with_noise(values: Floats, seed: int) -> Floats:
    """Measurement noise with half the variance that white noise of such differences would have."""
    spread = np.nanstd(np.diff(values)) / 2
    return values + spread * np.random.default_rng(seed).normal(size=values.shape)


def slices(name: str, widths: Floats, samples: str = "means") -> Sampling:
    edges = np.append(0, np.cumsum(widths)) - widths.sum()
    return Sampling(name, edges[:-1], edges[1:], samples)


def thin(count: int = COUNT) -> Sampling:
    years = (
        np.sort(np.random.default_rng(1).choice(10 * count, count, replace=False)) - 10.0 * count
    )
    return Sampling("a tenth of the years, at random", years, years + 1, "1y")


def thinning(count: int = COUNT) -> Sampling:
    return slices("slices that thin from 25 to 2 years", np.geomspace(25, 2, count))


def ragged(samples: str = "bounds") -> Sampling:
    widths = np.random.default_rng(2).uniform(2, 25, COUNT)
    return slices("slices of 2 to 25 years at random, with bounds", widths, samples)


def real_record(name: str) -> xr.DataArray:
    file, variable = REAL[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xdma.XdmaWarning)  # EDC's first rows are short.
        return xdma.open_record(DATA / "palaeo" / file, var=variable, irregular="keep")


def real_samplings() -> Iterator[Sampling]:
    """Those of the real records, with their missing values; none if the files are absent."""
    for name in ("GISP2", "EDC", "Spannagel") if (DATA / "palaeo").is_dir() else ():
        record = real_record(name)
        times = UnevenTimes.of(record, record.dims[0], "means", "mean")
        missing = np.isnan(record.values[times.source_positions])
        yield Sampling(name, times.starts, times.ends, "means", missing)
