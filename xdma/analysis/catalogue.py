"""Every analysis. The accessor, the commands, the pictures and the tests go by this list."""

from __future__ import annotations

from typing import Any

from xdma.analysis.aggregate import AGGREGATE
from xdma.analysis.anomalies import ANOMALIES
from xdma.analysis.cross.cross import CROSS
from xdma.analysis.long_memory.long_memory import LONG_MEMORY
from xdma.analysis.multifractal.multifractal import MULTIFRACTAL
from xdma.analysis.pooling.compare import COMPARE
from xdma.analysis.pooling.pool import POOL, POOLED_TREND
from xdma.analysis.rolling.rolling import ROLLING
from xdma.analysis.scaling.crossover import CROSSOVER
from xdma.analysis.scaling.fit import FIT
from xdma.analysis.scaling.fluctuation import FLUCTUATION
from xdma.analysis.scaling.local_slope import LOCAL_SLOPE
from xdma.analysis.scaling.moving_trend import MOVING_TREND
from xdma.analysis.surface.surface import SURFACE
from xdma.analysis.trend.change import TREND_CHANGE
from xdma.analysis.trend.regress import REGRESS
from xdma.analysis.trend.trend import TREND
from xdma.errors import XdmaError
from xdma.labeled.descriptions.description import Description
from xdma.labeled.results.build import analysis_of

# In the order of `xdma --help`.
ANALYSES: tuple[Description, ...] = (
    FLUCTUATION,
    ROLLING,
    LONG_MEMORY,
    TREND,
    REGRESS,
    TREND_CHANGE,
    CROSS,
    MULTIFRACTAL,
    SURFACE,
    ANOMALIES,
    AGGREGATE,
    MOVING_TREND,
    FIT,
    CROSSOVER,
    POOL,
    COMPARE,
    LOCAL_SLOPE,
)


def description_of(result: Any) -> Description:
    """The description of the analysis that made `result`."""
    name = analysis_of(result)
    for description in (*ANALYSES, POOLED_TREND):
        if description.name == name:
            return description
    raise XdmaError(f"This is a result of {name!r}, which this xdma does not know. Upgrade xdma.")
