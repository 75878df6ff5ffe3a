from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from xdma.analysis.rolling.ranges import Ranges


@given(st.lists(st.sampled_from([-2.5, 0.0, 0.0, 0.0, 1.0, 3.0, 7.0]), min_size=1, max_size=40))
def test_every_range_has_the_statistics_of_its_slice(values):
    first, stop = np.triu_indices(len(values) + 1)
    ranges = Ranges(np.array(values), first, stop)
    extremes, majority = np.transpose(ranges.extremes()), ranges.majority()
    wanted = np.resize(values, len(first))
    occurrences = ranges.occurrences(wanted, least=3)
    for index, part in enumerate(values[a:b] for a, b in zip(first, stop, strict=True)):
        rising = [*sorted(set(part)), np.inf, np.inf]
        falling = [*sorted(set(part), reverse=True), -np.inf, -np.inf]
        assert extremes[index].tolist() == rising[:2] + falling[:2]
        count = part.count(wanted[index])
        assert occurrences[index] == count or (count < 3 and occurrences[index] == 0)
        for value, count in Counter(part).items():
            assert 2 * count <= len(part) or majority[index] == value
