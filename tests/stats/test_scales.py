import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xdma.errors import XdmaError
from xdma.kernels.contract import Detrending
from xdma.stats.scales import default_lower_end, default_scales, fit_window, least_length

DETRENDINGS = [
    *(Detrending(method, order) for method in ("centered", "backward") for order in range(9)),
    *(Detrending("dfa", order) for order in range(1, 6)),
]


def fitted(scales, count, low=None, high=None):
    scales = np.array(scales)
    (start,), (stop,) = fit_window(scales, np.array([count]), Detrending(), low=low, high=high)
    return scales[start:stop].tolist()


@given(st.sampled_from(DETRENDINGS), st.integers(0, 2000) | st.integers(0, 10**9))
def test_default_scales_are_valid_and_dense(detrending, extra):
    length = least_length(detrending) + extra
    scales = default_scales(length, detrending)
    assert 0 <= scales[0] - detrending.least_scale <= 1
    assert length / 4 - 2 < scales[-1] <= length / 4
    assert (scales % 2 == 1).all()
    assert (scales[1:] <= 1.3 * scales[:-1] + 2).all()
    assert default_lower_end(detrending) in scales or default_lower_end(detrending) > scales[-1]
    start, stop = fit_window(scales, np.array([length]), detrending, low=None, high=None)
    assert stop - start >= 2


@pytest.mark.parametrize("length", [0, 4, 12, 27])
def test_a_short_record_is_told_the_least_length(length):
    with pytest.raises(XdmaError, match=rf"{length} samples.*at least 28"):
        default_scales(length, Detrending())


@pytest.mark.parametrize(("order", "end"), [(0, 11), (1, 11), (2, 21), (4, 29)])
def test_the_lower_end_rises_with_the_order(order, end):
    assert default_lower_end(Detrending(order=order)) == end


def test_the_default_range_follows_the_count():
    scales = [5, 7, 11, 15, 21, 41, 67, 131, 215]
    assert fitted(scales, 864) == [21, 41, 67, 131, 215]
    assert fitted(scales, 268) == [15, 21, 41, 67]
    assert fitted(scales, 30) == [5, 7]
    assert fitted(scales, 0) == []


def test_a_few_missing_values_leave_the_range_as_it_is():
    scales = default_scales(684, Detrending())
    assert fitted(scales, 675) == fitted(scales, 684)
    assert fitted(scales, 650) == fitted(scales, 684)[:-1]


def test_given_ends_are_inclusive_and_override_the_count():
    scales = [5, 7, 11, 15, 21, 41, 67]
    assert fitted(scales, 100, low=7, high=41) == [7, 11, 15, 21, 41]
    assert fitted(scales, 100, low=0, high=np.inf) == scales
    assert fitted(scales, 10_000, high=12) == [5, 7, 11]
    assert fitted(scales, 100, low=41) == []
