"""The false-discovery rate, for which all the cells of a map are tested together."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdma.labeled.descriptions.shared_options import check_probability
from xdma.labeled.mapping.blocks import Output, map_cells
from xdma.stats.fdr import q_values
from xdma.stats.flags import FLAG_DTYPE, Flag
from xdma.typing import Floats

_DISTRUSTED = Flag.MANY_TIES | Flag.NO_NOISE_MODEL


def check_rate(fdr: float) -> float:
    return check_probability("fdr", fdr, example=0.1, noun="rate")


def where_trusted(
    p_value: xr.Variable, flag: xr.Variable, distrusted: Flag = _DISTRUSTED
) -> xr.Variable:
    """NaN for the series that no noise model describes: they must not decide for the others."""
    return p_value.where(flag & FLAG_DTYPE(distrusted) == 0)


def control_false_discoveries(
    p_value: xr.Variable, fdr: float, confidence: float
) -> dict[str, xr.Variable]:
    """`q_value` and `significant`. A p-value that is NaN is not counted as a test."""
    whole_map = (xr.DataArray(p_value), p_value.dims)
    found = map_cells(_adjust, [whole_map], {"q_value": Output(sizes=dict(p_value.sizes))})
    q_value = found["q_value"].chunk(p_value.chunksizes) if p_value.chunks else found["q_value"]
    # A discovery must not contradict its own interval.
    significant = (q_value <= fdr) & (p_value < 1 - confidence)
    return {"q_value": q_value, "significant": significant}


def false_discovery_text(result: xr.Dataset) -> str:
    """The sentence that ends a methods paragraph, with a space before it; "" for one series."""
    if result["flag"].size == 1:
        return ""
    return (
        f" The false-discovery rate over all series was held at {result.attrs['fdr']:g} by the "
        "Benjamini-Hochberg procedure."
    )


def _adjust(maps: Floats) -> dict[str, Floats]:
    return {"q_value": np.stack([q_values(one_map) for one_map in maps])}
