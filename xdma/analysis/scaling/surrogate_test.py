"""Null bands: what a statistic would be if the series had no memory, or no nonlinearity."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, get_args

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, require_choice
from xdma.kernels.contract import Booleans, Floats, Preparation
from xdma.kernels.prepare import profile_steps, stitched_groups
from xdma.labeled.blocks import Output
from xdma.stats.surrogates import (
    LEAST_SURROGATES,
    NullBand,
    NullName,
    null_band,
    surrogate_batches,
)
from xdma.theory.arguments import whole_number

Statistic = Callable[[NDArray[Any], Preparation], Floats]
"""Takes values (series, time) and how to prepare them; gives one number for each series."""

DEFAULT_SURROGATES = 199
MAX_SURROGATES = 100_000
MAX_SEED = 2**63 - 1
# The values of all the surrogates that exist at one time, unless a single series is longer.
BATCH_VALUES = 2**19

NULL_OUTPUTS = {name: Output() for name in NullBand._fields}
_NULL_OPTIONS = ("null", "surrogates", "seed")


@dataclass(frozen=True)
class SurrogateTest:
    """The checked options of a surrogate test."""

    name: NullName
    surrogates: int
    seed: int

    @classmethod
    def of(cls, null: NullName | None, surrogates: int, seed: int | None) -> SurrogateTest | None:
        """None if no test is asked for. A missing seed is drawn here, once for all blocks."""
        names = get_args(NullName)
        if null is None:
            if seed is not None or surrogates != DEFAULT_SURROGATES:
                raise OptionError(
                    "surrogates and seed have no effect without null. Leave them out, or set "
                    f"null (--null) to one of {', '.join(map(repr, names))}."
                )
            return None
        require_choice("null", null, names)
        surrogates = whole_number("surrogates", surrogates, LEAST_SURROGATES)
        if surrogates > MAX_SURROGATES:
            raise OptionError(
                f"surrogates={surrogates:,} is beyond the limit of {MAX_SURROGATES:,}. "
                "With 999, p-values already go down to 0.002."
            )
        seed = secrets.randbits(31) if seed is None else whole_number("seed", seed, 0)
        if seed > MAX_SEED:
            raise OptionError(f"seed={seed} is too large to be stored; give one below 2**63.")
        return cls(null, surrogates, seed)

    @property
    def options(self) -> dict[str, Any]:
        return dict(zip(_NULL_OPTIONS, (self.name, self.surrogates, self.seed), strict=True))

    def test(
        self, statistic: Statistic, observed: Floats, values: NDArray[Any], preparation: Preparation
    ) -> dict[str, Floats]:
        """The `NULL_OUTPUTS` of `observed`, which is `statistic(values, preparation)`."""
        found = np.full((len(NULL_OUTPUTS), len(values)), np.nan)
        tested = np.flatnonzero(~np.isnan(observed))
        width = max(BATCH_VALUES // max(values.shape[-1], self.surrogates), 1)
        for first in range(0, len(tested), width):
            tile = tested[first : first + width]
            steps = profile_steps(values[tile], preparation)
            for rows, group in stitched_groups(steps):
                draws = self._draws(statistic, group, ~np.isnan(steps[rows]), preparation)
                found[:, tile[rows]] = null_band(observed[tile[rows]], draws)
        return dict(zip(NULL_OUTPUTS, found, strict=True))

    def _draws(
        self, statistic: Statistic, steps: Floats, present: Booleans, preparation: Preparation
    ) -> Floats:
        """The statistic (series, surrogates) of stitched `steps` that lay where `present`."""
        # Surrogates get the record's gaps and lose their own mean cycle, as both shift a result.
        as_noise = replace(
            preparation,
            kind="noise",
            gaps="pairwise" if preparation.gaps == "pairwise" else "stitch",
            phases=preparation.phases if preparation.deseasonalize else None,
        )
        batch = max(BATCH_VALUES // present.size, 1)
        draws = [
            statistic(_noise_with_steps(surrogates, present), as_noise).reshape(len(steps), -1)
            for surrogates in surrogate_batches(
                steps, self.name, count=self.surrogates, seed=self.seed, batch=batch
            )
        ]
        return np.concatenate(draws, axis=-1)


def without_null(result: xr.Dataset) -> xr.Dataset:
    """`result` less its null band, which holds only for the fit that it was drawn with."""
    bare = result.drop_vars(list(NULL_OUTPUTS), errors="ignore")
    bare.attrs = {name: value for name, value in result.attrs.items() if name not in _NULL_OPTIONS}
    return bare


def _noise_with_steps(steps: Floats, present: Booleans) -> Floats:
    """Rows of noise whose profiles have `steps` (series, batch, count) where `present`."""
    series, batch, count = steps.shape
    noise = np.full((series, batch, present.shape[-1] + 1), np.nan)
    if count == present.shape[-1]:
        noise[..., 1:] = steps
    else:
        noise[..., 1:][np.repeat(present[:, None], batch, axis=1)] = steps.ravel()
    # Preparing noise removes its mean and drops its first value, so this one leaves the steps.
    noise[np.arange(series), :, present.argmax(axis=-1)] = -steps.sum(axis=-1)
    return noise.reshape(series * batch, -1)
