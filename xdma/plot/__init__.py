"""Pictures of results, drawn with matplotlib (the ``plot`` extra)."""

from xdma.plot.artists import Artists
from xdma.plot.dispatch import result
from xdma.plot.frequency import response

__all__ = ["Artists", "response", "result"]
