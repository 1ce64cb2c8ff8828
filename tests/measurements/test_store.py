"""A receiver that runs for days keeps only the navigation data that can still serve."""

import numpy as np

from gnss_stf.measurements.store import EphemerisStore
from gnss_stf.satellites.ephemerides import SAMPLE_COLUMNS, SAMPLE_TIME, without_records


def test_old_samples_and_superseded_coefficients_go():
    store = EphemerisStore()
    store.add(without_records(klobuchar=np.array([[3.0, 0.0, *[1e-8] * 8]])))
    for time_s in np.arange(0.0, 2e5, 1000.0):
        sample = np.zeros((1, SAMPLE_COLUMNS))
        sample[0, SAMPLE_TIME] = time_s
        store.add(without_records(samples=sample, nequick=np.array([[time_s, 90.0, 0, 0]])))
        held = store.current(time_s)
    assert held.samples[:, SAMPLE_TIME].tolist() == [time_s]
    assert len(held.nequick) < 30
    assert held.nequick[:, 0].max() == time_s
    assert len(held.klobuchar) == 1  # the only set of its system stays
