"""The warning that counts the means which were left missing for want of coverage."""

from __future__ import annotations

from typing import Literal

from xdma.errors import warn
from xdma.spelling import either, option

_WORDS = {
    "period": ("means over periods", "the period"),
    "area": ("area means", "the area of the best-covered step"),
}


class DroppedMeans:
    """Adds up the blocks of one array, and warns once, when the last has been computed."""

    def __init__(self, over: Literal["period", "area"], min_coverage: float, blocks: int) -> None:
        means, whole = _WORDS[over]
        self.cause = (
            f"{means} are missing, because less than {100 * min_coverage:g}% of {whole} has "
            f"values. To keep them, lower {option('min_coverage')}. If a missing value means zero, "
            "as where there is no ice or no rain, make it 0 first, with "
            f"{either('.fillna(0)', 'cdo setmisstoc,0')}."
        )
        self.blocks = blocks
        self.counts: dict[object, tuple[int, int]] = {}

    def add(self, block: object, dropped: int, total: int) -> None:
        """Of the `total` means in a block that have any values, `dropped` have too few."""
        if block in self.counts:
            return
        self.counts[block] = (dropped, total)
        if len(self.counts) == self.blocks:
            dropped, total = map(sum, zip(*self.counts.values(), strict=True))
            if dropped:
                warn(f"{dropped:,} of {total:,} {self.cause}")
