import numpy as np
import pytest

from xdma.kernels.contract import Measurement
from xdma.stats.flags import FLAG_DTYPE, Flag, data_flags

SCREENED = {"many_ties": True, "outlier": True, "seasonal_cycle": True}


def flag_of(gaps="stitch", **fields):
    clean = {"sigma": [1.0], "sample_count": 95, "missing_count": 0, "gap_count": 0}
    values = dict.fromkeys(Measurement._fields, False) | clean | fields
    flags = data_flags(Measurement(**{k: np.array([v]) for k, v in values.items()}), gaps)
    assert flags.dtype == FLAG_DTYPE
    return Flag(int(flags[0]))


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({}, 0),
        ({"missing_count": 5, "gap_count": 5}, 0),
        ({"missing_count": 6, "gap_count": 6}, Flag.GAPPY),
        ({"missing_count": 500}, 0),
        ({"missing_count": 1, "gaps": "propagate"}, Flag.GAPPY),
        ({"sample_count": 0, "missing_count": 95, "gaps": "propagate"}, Flag.NO_DATA),
        (SCREENED, Flag.MANY_TIES | Flag.OUTLIER | Flag.SEASONAL_CYCLE),
        (SCREENED | {"constant": True}, Flag.CONSTANT),
    ],
)
def test_flags_from_the_data(fields, expected):
    assert flag_of(**fields) == expected
