"""A progress bar on a terminal, and an occasional line in a log."""

from __future__ import annotations

import sys
import time

BAR_WIDTH = 30
SECONDS_BETWEEN_FRAMES = 0.1
SECONDS_BETWEEN_LOG_LINES = 30.0


class ProgressBar:
    """Call it with the share of the work that is done."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr.isatty()
        self._started = self._shown = time.monotonic()

    def __call__(self, share: float) -> None:
        now = time.monotonic()
        pause = SECONDS_BETWEEN_FRAMES if self._on_terminal else SECONDS_BETWEEN_LOG_LINES
        at_an_end = self._on_terminal and share in (0, 1)
        if now - self._shown < pause and not at_an_end:
            return
        self._shown = now
        bar = "#" * int(share * BAR_WIDTH)
        line = f"[{bar:<{BAR_WIDTH}}] {int(100 * share):3d}%  {now - self._started:.1f} s"
        # The cursor goes back to the start, so that a warning or an error writes over the bar.
        print(line, end="\r" if self._on_terminal and share < 1 else "\n", file=sys.stderr)
        sys.stderr.flush()
