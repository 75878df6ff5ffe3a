"""Null bands: what a statistic would be if the series had no memory, or no nonlinearity."""

from __future__ import annotations

import math
import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, require_choice
from xdma.kernels.contract import Preparation
from xdma.kernels.prepare import profile_steps, stitched_groups
from xdma.labeled.mapping.blocks import Output
from xdma.spelling import option
from xdma.stats.surrogates import MIN_SURROGATES, NullBand, NullName, null_band, surrogate_bundles
from xdma.theory.arguments import whole_number
from xdma.typing import Booleans, Floats

Statistic = Callable[[NDArray[Any], Preparation], Floats]
"""Takes values (series, time) and how to prepare them; gives a number or a row for each."""

DEFAULT_SURROGATES = 199
MAX_SURROGATES = 100_000
MAX_SEED = 2**63 - 1
# The values of all the surrogates that exist at one time, unless a single series is longer.
BUNDLE_VALUES = 2**19

NULL_OUTPUTS = {name: Output() for name in NullBand._fields}
SLOPE_BAND = ("null_slope_low", "null_slope_high")
_NULL_OPTIONS = ("null", "surrogates", "seed")


@dataclass(frozen=True)
class SurrogateTest:
    """The checked options of a surrogate test."""

    name: NullName
    surrogates: int
    seed: int
    degree: int = 2
    """That of the trend which is left out of the lag-1 correlation of AR(1) surrogates."""

    @classmethod
    def of(cls, null: NullName | None, surrogates: int, seed: int | None) -> SurrogateTest | None:
        """None if no test is asked for. A missing seed is drawn here, once for all blocks."""
        names = get_args(NullName)
        if null is None:
            if seed is not None or surrogates != DEFAULT_SURROGATES:
                raise OptionError(
                    f"{option('surrogates')} and {option('seed')} have no effect without "
                    f"{option('null')}. Leave them out, or set it to one of "
                    f"{', '.join(map(repr, names))}."
                )
            return None
        require_choice("null", null, names)
        surrogates = whole_number("surrogates", surrogates, MIN_SURROGATES)
        if surrogates > MAX_SURROGATES:
            raise OptionError(
                f"{option('surrogates', surrogates)} is beyond the limit of {MAX_SURROGATES:,}. "
                "With 999, p-values already go down to 0.002."
            )
        seed = secrets.randbits(31) if seed is None else whole_number("seed", seed, 0)
        if seed > MAX_SEED:
            raise OptionError(
                f"{option('seed', seed)} is too large to be stored; give one below 2**63."
            )
        return cls(null, surrogates, seed)

    @property
    def options(self) -> dict[str, Any]:
        return dict(zip(_NULL_OPTIONS, (self.name, self.surrogates, self.seed), strict=True))

    def test(
        self, statistic: Statistic, observed: Floats, values: NDArray[Any], preparation: Preparation
    ) -> dict[str, Floats]:
        """The `NULL_OUTPUTS` of `observed`, which is `statistic(values, preparation)`."""
        by_series = observed.reshape(len(values), math.prod(observed.shape[1:]))
        numbers = by_series.shape[1]
        found = np.full((len(NULL_OUTPUTS), *by_series.shape), np.nan)
        tested = np.flatnonzero(~np.isnan(by_series[:, 0]))
        width = max(BUNDLE_VALUES // max(values.shape[-1], self.surrogates * numbers), 1)
        for first in range(0, len(tested), width):
            chosen = tested[first : first + width]
            steps = profile_steps(values[chosen], preparation)
            for rows, group in stitched_groups(steps):
                draws = self._draws(statistic, group, ~np.isnan(steps[rows]), preparation)
                band = null_band(
                    by_series[chosen[rows]].ravel(), draws.reshape(-1, self.surrogates)
                )
                found[:, chosen[rows]] = np.reshape(band, (-1, len(rows), numbers))
        return dict(zip(NULL_OUTPUTS, found.reshape(len(found), *observed.shape), strict=True))

    def _draws(
        self, statistic: Statistic, steps: Floats, present: Booleans, preparation: Preparation
    ) -> Floats:
        """The statistic (series, numbers, surrogates) of `steps` that lay where `present`."""
        # Surrogates get the record's gaps and lose their own mean cycle, as both shift a result.
        as_noise = replace(
            preparation.unscaled(),  # The steps are standardized already.
            kind="noise",
            gaps="pairwise" if preparation.gaps == "pairwise" else "stitch",
            phases=preparation.removed_phases,
            sessions=None,  # The steps lack the overnight ones.
        )
        bundle = max(BUNDLE_VALUES // present.size, 1)
        draws = [
            statistic(_noise_with_steps(surrogates, present), as_noise).reshape(
                *surrogates.shape[:2], -1
            )
            for surrogates in surrogate_bundles(
                steps,
                self.name,
                count=self.surrogates,
                seed=self.seed,
                bundle=bundle,
                degree=self.degree,
            )
        ]
        return np.concatenate(draws, axis=1).swapaxes(1, 2)


def without_null(result: xr.Dataset) -> xr.Dataset:
    """`result` less its null band, which holds only for the fit that it was drawn with."""
    bare = result.drop_vars([*NULL_OUTPUTS, *SLOPE_BAND], errors="ignore")
    bare.attrs = {name: value for name, value in result.attrs.items() if name not in _NULL_OPTIONS}
    return bare


def _noise_with_steps(steps: Floats, present: Booleans) -> Floats:
    """Rows of noise whose profiles have `steps` (series, bundle, count) where `present`."""
    series, bundle, count = steps.shape
    noise = np.full((series, bundle, present.shape[-1] + 1), np.nan)
    if count == present.shape[-1]:
        noise[..., 1:] = steps
    else:
        noise[..., 1:][np.repeat(present[:, None], bundle, axis=1)] = steps.ravel()
    # Preparing noise removes its mean and drops its first value, so this one leaves the steps.
    noise[np.arange(series), :, present.argmax(axis=-1)] = -steps.sum(axis=-1)
    return noise.reshape(series * bundle, -1)
