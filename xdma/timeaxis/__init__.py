"""The time axis: finding it, reading its dates, making it regular, and durations along it."""

from xdma.timeaxis.axis import TimeAxis
from xdma.timeaxis.dimension import find_dim
from xdma.timeaxis.durations import Bound, StepLength, to_samples
from xdma.timeaxis.ordering import Duplicates
from xdma.timeaxis.regular import Irregular, regularize

__all__ = [
    "Bound",
    "Duplicates",
    "Irregular",
    "StepLength",
    "TimeAxis",
    "find_dim",
    "regularize",
    "to_samples",
]
