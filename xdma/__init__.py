"""Long-term memory of labeled data, by the detrending moving average."""

from xdma._version import __version__

__all__ = ["__version__"]
