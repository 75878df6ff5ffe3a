import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

from xdma.stats.fdr import q_values


@given(st.lists(st.floats(0, 1) | st.sampled_from([np.nan, 0.05]), max_size=40))
def test_agrees_with_scipy_on_the_tests_that_exist(p_values):
    p_values = np.array(p_values, dtype=float)
    tested = ~np.isnan(p_values)
    found = q_values(p_values)
    assert np.isnan(found[~tested]).all()
    np.testing.assert_allclose(found[tested], false_discovery_control(p_values[tested]))


def test_a_map_is_one_family_in_any_memory_order():
    p_values = np.array([[0.01, 0.5], [0.02, np.nan]])
    expected = np.array([[0.03, 0.5], [0.03, np.nan]])
    np.testing.assert_allclose(q_values(p_values), expected)
    np.testing.assert_allclose(q_values(p_values.T), expected.T)
