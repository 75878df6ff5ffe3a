"""Long-term memory of labeled data, by the detrending moving average.

Importing xdma adds the accessor ``.dma`` to xarray's objects. Each of its methods is also a
function here, which type checkers can follow and which takes pandas and NumPy data too.
"""

# The first guards against an early Ctrl-C, and the second registers `.dma`.
from xdma import _command_start, accessor, plot, report, synthetic, theory  # noqa: F401
from xdma._version import __version__
from xdma.analysis.aggregate import aggregate
from xdma.analysis.anomalies import anomalies
from xdma.analysis.cross.cross import cross
from xdma.analysis.long_memory.long_memory import long_memory
from xdma.analysis.multifractal.multifractal import multifractal
from xdma.analysis.pooling.compare import compare
from xdma.analysis.pooling.pool import pool
from xdma.analysis.rolling.rolling import rolling
from xdma.analysis.scaling.crossover import crossover
from xdma.analysis.scaling.fit import fit
from xdma.analysis.scaling.fluctuation import fluctuation
from xdma.analysis.scaling.local_slope import local_slope
from xdma.analysis.scaling.moving_trend import moving_trend
from xdma.analysis.surface.surface import surface
from xdma.analysis.to_table import to_table
from xdma.analysis.trend.change import trend_change
from xdma.analysis.trend.regress import regress
from xdma.analysis.trend.trend import trend
from xdma.errors import XdmaError, XdmaWarning
from xdma.io.record import open_record
from xdma.stats.flags import Flag

__all__ = [
    "Flag",
    "XdmaError",
    "XdmaWarning",
    "__version__",
    "aggregate",
    "anomalies",
    "compare",
    "cross",
    "crossover",
    "fit",
    "fluctuation",
    "local_slope",
    "long_memory",
    "moving_trend",
    "multifractal",
    "open_record",
    "plot",
    "pool",
    "regress",
    "report",
    "rolling",
    "surface",
    "synthetic",
    "theory",
    "to_table",
    "trend",
    "trend_change",
]
