"""Faults of prices that are best named by their ticker and date: zeros, and unadjusted splits."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from xdma.errors import XdmaError, warn
from xdma.kernels.bundles import bundle_slices
from xdma.kernels.contract import Floats
from xdma.kernels.prepare import increments
from xdma.labeled.places import place_text
from xdma.spelling import option

# The returns on either side of a jump that show what is usual there.
NEIGHBOURS = 20
# A split of 2 or more for 1 comes with the day's own move, so its log ratio may be this far off.
# It must be so many times the usual return. Real falls by a third are common, so a split of 3 for 2
# has to be closer and to stand out more.
WHOLE_TOLERANCE, WHOLE_PROMINENCE = 0.06, 8.0
THREE_FOR_TWO_TOLERANCE, THREE_FOR_TWO_PROMINENCE = 0.03, 20.0
# Beyond this ratio a jump is a change of units or a fill value, which the flag `outlier` is for.
LARGEST_SPLIT = 100
MOST_NAMED = 3


def check_prices(data: xr.DataArray, dim: Hashable) -> None:
    """Refuse a price that is not positive, and warn of splits. Lazy data are not read."""
    if data.chunks is not None or data.size == 0:
        return
    data = data.transpose(..., dim)
    values = np.atleast_2d(data.values)
    shape, length = values.shape[:-1], values.shape[-1]

    def place(series: int, sample: int) -> str:
        position = [*map(int, np.unravel_index(series, shape)), sample][-data.ndim :]
        return place_text(data, dim, dict(zip(data.dims, position, strict=True)))

    splits: list[tuple[int, int, float]] = []
    numbers = np.arange(values.size // length)
    for bundle in bundle_slices(len(numbers), length):
        prices = values[np.unravel_index(numbers[bundle], shape)]
        if (wrong := (prices <= 0) & np.isfinite(prices)).any():
            row, sample = map(int, np.unravel_index(wrong.argmax(), wrong.shape))
            raise XdmaError(
                f"{option('kind', 'price')} takes logarithms, but the price "
                f"{prices[row, sample]:g} of {place(bundle.start + row, sample)} is not positive. "
                f"Set such values to NaN if they mean 'missing', or use {option('kind', 'walk')} "
                f"for levels and {option('kind', 'noise')} for returns."
            )
        for row, sample, jump in _splits(increments(prices, "price")):
            splits.append((bundle.start + row, sample, jump))
    if splits:
        named = "; ".join(
            f"{place(series, sample)} {'falls' if jump < 0 else 'rises'} by a factor of "
            f"{np.exp(abs(jump)):.3g}"
            for series, sample, jump in splits[:MOST_NAMED]
        )
        more = f"; and {len(splits) - MOST_NAMED:,} more" if len(splits) > MOST_NAMED else ""
        warn(
            f"A price jumps as at a split that was not adjusted for: {named}{more}. It counts as "
            "a return. Unless the move was real, use adjusted prices."
        )


def _splits(returns: Floats) -> Iterator[tuple[int, int, float]]:
    """The row, the sample and the log return of each jump that looks like a split."""
    sizes = np.abs(returns)
    rows, samples = np.nonzero(sizes > np.log(1.5) - THREE_FOR_TWO_TOLERANCE)
    jumps = sizes[rows, samples]
    ratios = np.rint(np.exp(np.minimum(jumps, np.log(LARGEST_SPLIT))))
    whole = (ratios > 1) & (np.abs(jumps - np.log(ratios)) < WHOLE_TOLERANCE)
    near = whole | (np.abs(jumps - np.log(1.5)) < THREE_FOR_TWO_TOLERANCE)
    prominences = np.where(whole, WHOLE_PROMINENCE, THREE_FOR_TWO_PROMINENCE)
    for row in np.unique(rows[near]).tolist():
        present = np.flatnonzero(~np.isnan(sizes[row]))
        known = sizes[row, present]
        sums = np.concatenate([[0.0], known.cumsum()])
        chosen = np.flatnonzero(near & (rows == row))
        at = np.searchsorted(present, samples[chosen])
        first, stop = np.maximum(at - NEIGHBOURS, 0), np.minimum(at + NEIGHBOURS + 1, len(known))
        usual = (sums[stop] - sums[first] - known[at]) / np.maximum(stop - first - 1, 1)
        # One wrong price makes two jumps in a row, and a split only one.
        padded = np.pad(known, 1)
        alone = np.maximum(padded[at], padded[at + 2]) < known[at] / 2
        for sample in present[at[alone & (known[at] > prominences[chosen] * usual)]].tolist():
            yield row, sample, float(returns[row, sample])
