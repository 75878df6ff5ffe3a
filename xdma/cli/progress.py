"""A progress bar on a terminal, and an occasional one in a log."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

SECONDS_BETWEEN_FRAMES = 0.3
SECONDS_BETWEEN_FRAMES_IN_A_LOG = 30.0


@contextmanager
def progress_bar(step: str) -> Iterator[Callable[[float], object]]:
    """Call this with the share of the `step` that is done. It shows only if that takes a while."""
    from tqdm import tqdm

    pause = SECONDS_BETWEEN_FRAMES if sys.stderr.isatty() else SECONDS_BETWEEN_FRAMES_IN_A_LOG
    layout = "{l_bar}{bar}| {elapsed}"
    with tqdm(
        desc=step, total=1, bar_format=layout, delay=pause, mininterval=pause, leave=False
    ) as bar:
        yield lambda share: bar.update(share - bar.n) if share < 1 else bar.close()
