"""The warning that counts the means which were left missing for want of coverage."""

from __future__ import annotations

from dataclasses import dataclass, field

from xdma.errors import warn
from xdma.spelling import either, option


@dataclass(eq=False)
class DroppedMeans:
    """Adds up the blocks of one array, and warns once, when the last has been computed."""

    cause: str
    blocks: int
    _counts: dict[object, tuple[int, int]] = field(default_factory=dict)

    @classmethod
    def of_periods(cls, min_coverage: float, blocks: int) -> DroppedMeans:
        return cls(
            f"means over periods are missing, because less than {100 * min_coverage:g}% of the "
            f"period has values. {_ways_out()}",
            blocks,
        )

    @classmethod
    def of_areas(cls, min_coverage: float, blocks: int) -> DroppedMeans:
        return cls(
            f"area means are missing, because less than {100 * min_coverage:g}% of the area of the "
            f"best-covered step has values. {_ways_out()}",
            blocks,
        )

    def add(self, block: object, dropped: int, total: int) -> None:
        """Of the `total` means in a block that have any values, `dropped` have too few."""
        if block in self._counts:
            return
        self._counts[block] = (dropped, total)
        if len(self._counts) == self.blocks:
            dropped, total = map(sum, zip(*self._counts.values(), strict=True))
            if dropped:
                warn(f"{dropped:,} of {total:,} {self.cause}")


def _ways_out() -> str:
    return (
        f"To keep them, lower {option('min_coverage')}. If a missing value means "
        "zero, as where there is no ice or no rain, make it 0 first, with "
        f"{either('.fillna(0)', 'cdo setmisstoc,0')}."
    )
