"""A progress bar on a terminal, and an occasional line in a log."""

from __future__ import annotations

import sys
import time

BAR_WIDTH = 30
SECONDS_BETWEEN_FRAMES = 0.1
SECONDS_BETWEEN_LOG_LINES = 30.0
SECONDS_UNTIL_A_STEP_SHOWS = 0.5


class ProgressBar:
    """Call it with the share of the work that is done.

    A bar with a `step` is for a preparation: it appears only if that takes a while.
    """

    def __init__(self, step: str = "") -> None:
        self._step = step
        self._is_visible = not step
        self._on_terminal = sys.stderr.isatty()
        self._started = self._shown = time.monotonic()

    def __call__(self, share: float) -> None:
        now = time.monotonic()
        pause = SECONDS_BETWEEN_FRAMES if self._on_terminal else SECONDS_BETWEEN_LOG_LINES
        at_an_end = self._on_terminal and share in (0, 1)
        self._is_visible |= share < 1 and now - self._started > SECONDS_UNTIL_A_STEP_SHOWS
        if not self._is_visible or (now - self._shown < pause and not at_an_end):
            return
        self._shown = now
        bar = "#" * int(share * BAR_WIDTH)
        line = f"[{bar:<{BAR_WIDTH}}] {int(100 * share):3d}%  {now - self._started:.1f} s"
        line = f"{line}  {self._step}".rstrip()
        # The cursor goes back to the start, so that a warning or an error writes over the bar.
        print(line, end="\r" if self._on_terminal and share < 1 else "\n", file=sys.stderr)
        sys.stderr.flush()
