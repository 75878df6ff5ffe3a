"""The warning that counts the means which were left missing for want of coverage."""

from __future__ import annotations

from xdma.errors import warn
from xdma.spelling import either, option


class DroppedMeans:
    """Adds up the blocks of one array, and warns once, when the last has been computed."""

    def __init__(self, means: str, needed: str, blocks: int) -> None:
        self.cause = (
            f"{means} are missing, because a mean needs values in {needed}. To keep them, lower "
            f"{option('min_coverage')}. Only if a missing value means zero, "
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
