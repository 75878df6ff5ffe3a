"""The values that their maker has marked as not to be trusted."""

from __future__ import annotations

import numpy as np

from xdma.errors import warn
from xdma.io.tables.options import NO_CODES
from xdma.io.tables.table import Source
from xdma.spelling import option
from xdma.typing import Booleans, Floats


def drop_failed(
    values: Floats, failed: Booleans, lines: np.ndarray, name: str, source: Source
) -> Floats:
    """Make the failed values missing, unless the user keeps them. Each row has one of `lines`."""
    rows = np.nonzero(failed & ~np.isnan(values))[0]
    if not rows.size or NO_CODES in source.marks:
        return values
    warn(
        f"{source.path}: values that failed a quality check of {name} were taken as missing: "
        f"{rows.size:,}, the first on line {lines[rows[0]]}. To keep them, use "
        f"{option('missing', NO_CODES)}."
    )
    return np.where(failed, np.nan, values)
