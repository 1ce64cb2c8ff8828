"""The compiled loops' median, against sorting."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gnss_stf.positioning.medians import median


@given(st.lists(st.floats(allow_nan=False) | st.sampled_from([0.0, 1.0]), min_size=1, max_size=40))
def test_it_is_the_upper_median_of_the_first_values(values):
    assert median(np.array([*values, -1e9]), len(values)) == sorted(values)[len(values) // 2]
