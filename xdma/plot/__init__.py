"""Pictures of results, drawn with matplotlib (the ``plot`` extra)."""

from xdma.plot.artists import Artists
from xdma.plot.choice import result

__all__ = ["Artists", "result"]
