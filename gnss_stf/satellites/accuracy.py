"""How wrong a broadcast orbit and clock are expected to make a range.

`python -m tests.satellites.precise` measures the figures for fresh records and for aged ones.
"""

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import GLONASS, SYSTEMS

# In the order of SYSTEMS. The fit holds from and until these times, counted from the toe.
FRESH_SD_M = np.array([0.6, 2.5, 0.2, 0.7, 1.2])
FIT_FROM_S = -3600 * np.array([1.75, 0.0, 0.25, 1.0, 1.35])
FIT_UNTIL_S = 3600 * np.array([1.75, 0.0, 2.95, 2.1, 1.35])
GROWTH_MPS2 = np.array([3.6, 6.3, 2.5, 2.5, 2.5]) / 3600**2
"""Outside its fit, a record's error grows with the square of the time. Days differ, and GPS's is
between those of the two that were measured."""

BEIDOU_2_SD_M = 1.9
AGED_S = 1200.0
"""How far outside its fit a record is called aged."""

USELESS_M = 100.0

# The stated accuracy is a cautious bound, several times the usual error. Only its excess over
# the usual statements is news.
_USUAL_STATED_M = np.array([4.0, 7.0, 4.0, 4.0, 4.0])
# ICD 5.1, Table 4.4
_GLONASS_F_T_M = (1, 2, 2.5, 4, 5, 7, 10, 12, 14, 16, 32, 64, 128, 256, 512, 0)
_FEWEST_SATELLITES = 3


def stated_excess_m(ephemerides: Ephemerides) -> Floats:
    """Return the error that each record's own accuracy (URA, SISA or F_T) announces, or 0."""
    system = ephemerides.system
    index = np.minimum(ephemerides.flags(col.GLONASS_ACCURACY), len(_GLONASS_F_T_M) - 1)
    stated_m = np.nan_to_num(ephemerides.values[:, col.ACCURACY]).clip(0, 1e6)
    stated_m = np.where(system == GLONASS, np.take(_GLONASS_F_T_M, index), stated_m)
    stated_m[_never_filled_in(ephemerides, stated_m > USELESS_M)] = 0.0
    return np.sqrt(np.maximum(stated_m**2 - _USUAL_STATED_M[system] ** 2, 0.0))


def _never_filled_in(ephemerides: Ephemerides, useless: Bools) -> Bools:
    """Find the files that call a whole system useless: their writer did not know the accuracy."""
    group = ephemerides.source * len(SYSTEMS) + ephemerides.system
    satellites = np.bincount(np.unique(group * 256 + ephemerides.prn) // 256)
    return ((np.bincount(group, ~useless) == 0) & (satellites >= _FEWEST_SATELLITES))[group]
