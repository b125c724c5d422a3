import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qtlag.arrays import known_median, median


@given(st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), min_size=1, max_size=30))
def test_the_median_is_numpys(values):
    np.testing.assert_equal(median(np.array(values)), np.median(values))


def test_the_median_of_what_is_known():
    assert known_median(np.array([4.0, np.nan, 1.0])) == 2.5
    assert np.isnan(known_median(np.array([np.nan])))
