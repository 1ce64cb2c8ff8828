"""The state vector's layout, and the records that the compiled epoch loops pass around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnss_stf.estimation.sites import ROW

# The paper's eight states, in ECEF metres and seconds.
POSITION, VELOCITY, CLOCK, DRIFT = 0, 3, 6, 7
# The change of position and clock since the epoch before, which the carrier phase observes.
STEP, CLOCK_STEP = 8, 11
# What the ionosphere model misses, at the zenith on L1.
IONOSPHERE = 12
# One for each group of signals but the first.
BIASES = 13

CODE, DOPPLER, PHASE = range(3)

Record = Any
Records = NDArray[Any]

LINE = np.dtype(
    [
        # A linearised measurement: `measured` is the design row times the state, plus noise.
        *ROW.descr,
        ("measured", "f8"),
        ("away", "f4", 3),  # the unit vector from the satellite to the receiver
        ("slant", "f4"),  # the coefficient of the ionosphere state
        ("signal", "i4"),  # the row of the measurements
        ("bias", "i4"),  # the bias state, or 0 for none
    ]
)

EPOCH = np.dtype(
    [
        ("tag_gps_s", "f8"),
        ("signals", "i8", 2),  # the first row of the measurements, and the end
        ("lines", "i8", 4),  # where its code, Doppler and phase lines begin, and the end
        ("step_s", "f8"),
        ("odometer_m", "f8"),
        ("acceleration", "f8", (3, 3)),  # the white acceleration's density, m²/s³
        # The results.
        ("state", "f8", 8),
        ("position_covariance", "f8", (3, 3)),
        ("velocity_covariance", "f8", (3, 3)),
        ("geometry", "f8", (4, 4)),  # HᵀH of the satellites used, for the DOP
        ("satellites", "i8"),
        ("restarted", "i8"),
        ("debug", "f8", 8),
    ]
)

CHANNEL = np.dtype(
    [
        # What the filter remembers of a satellite's band.
        ("epoch", "i8"),
        ("residual_m", "f8"),
        ("path_m", "f8"),  # the modelled phase at that epoch's estimate, less the clock
        ("next_path_m", "f8"),
        ("rate_mps", "f8"),
        ("deficit_db", "f8"),
        ("cn0", "f8"),
        ("rough", "f8"),
        ("low", "f8"),
    ]
)

UNSEEN, MASKED, GROSS, USED = range(4)
OUTCOME = np.dtype(
    [
        # What became of a signal.
        ("fate", "u1"),
        ("azimuth_rad", "f4"),
        ("elevation_rad", "f4"),
        ("deficit_db", "f4"),  # how much weaker it is than a direct signal
        ("residual_m", "f4"),
        ("variance_m2", "f4"),  # of the modelled range
        ("excess_path_m", "f4"),
        ("weight", "f4"),
        ("rate_res", "f4"),
        ("step_res", "f4"),
    ],
    align=True,
)
