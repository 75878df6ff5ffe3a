"""The `xdma` command: arguments, messages and exit codes."""

from xdma.cli.entry import main

__all__ = ["main"]
