"""The slope of log σ on log n, scale by scale."""

from __future__ import annotations

from functools import partial

import xarray as xr

from xdma.analysis.scaling.stored import StoredCurves
from xdma.errors import XdmaError
from xdma.labeled.conventions.metadata import unitless
from xdma.labeled.descriptions.description import Description
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.mapping.blocks import Output, map_cells
from xdma.labeled.wording import references
from xdma.stats.slopes import local_slopes
from xdma.typing import Floats, Integers


@documented([references.DMA])
def local_slope(result: xr.Dataset) -> xr.DataArray:
    """The slope of log σ on log n at each scale. Where it is level, a power law holds.

    It is the central difference between the neighbouring scales, and one-sided at the two ends.

    Parameters
    ----------
    result
        What `fluctuation` returned, or a selection of it, also from a file.

    Returns
    -------
    xarray.DataArray
        With the labels of `sigma`; NaN beside a scale whose σ is NaN or 0.

    Raises
    ------
    XdmaError
        If the result has no σ(n), or only one scale.

    See Also
    --------
    crossover : tests whether the slope changes.

    Examples
    --------
    >>> import xdma
    >>> result = xdma.fluctuation(xdma.synthetic.fgn(100_000, 0.8, seed=1), scales=[31, 61, 121])
    >>> result.dma.local_slope().values.round(1)
    array([0.8, 0.8, 0.8])
    """
    curves = StoredCurves.of(result, "local_slope")
    sigma, scales = curves.result["sigma"], curves.scales
    if len(scales) < 2:
        raise XdmaError(f"A slope needs two scales, and there is only {scales[0]}. Give more.")
    found = map_cells(
        partial(_slopes, scales),
        [(sigma, ["scale"])],
        {"slope": Output(sizes={"scale": len(scales)})},
    )
    return xr.DataArray(
        found["slope"].transpose(*sigma.dims),
        coords=sigma.coords,
        name="local_slope",
        attrs=unitless("local slope of log sigma on log scale"),
    )


def _slopes(scales: Integers, sigma: Floats) -> dict[str, Floats]:
    return {"slope": local_slopes(sigma, scales)}


LOCAL_SLOPE = Description("local_slope", local_slope, takes="result")
