"""The time axis: finding it, reading its dates, making it regular, and durations along it."""

from xdma.analysis.time.axis import TimeAxis
from xdma.analysis.time.dimension import find_dim
from xdma.analysis.time.durations import Bound, to_samples
from xdma.analysis.time.regular import Duplicates, Irregular, regularize

__all__ = ["Bound", "Duplicates", "Irregular", "TimeAxis", "find_dim", "regularize", "to_samples"]
