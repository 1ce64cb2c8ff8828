"""The state vector's layout, and the records that the compiled epoch loops pass around."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnss_stf.arrays import Floats
from gnss_stf.estimation.sites import ROW

# The paper's eight states, in ECEF metres and seconds.
POSITION, VELOCITY, CLOCK, DRIFT = 0, 3, 6, 7
# The change of position and clock since the epoch before, which the carrier phase observes.
STEP, CLOCK_STEP = 8, 11
# One for each group of signals but the first.
BIASES = 12

# The kinds of line.
CODE, DOPPLER, PHASE = range(3)

Record = Any
Records = NDArray[Any]

LINE = np.dtype(
    [
        # A linearised measurement: `measured` is the design row times the state, plus noise.
        *ROW.descr,
        ("measured", "f8"),
        ("location", "f4"),  # the μ that has been taken out of it
        ("away", "f4", 3),  # the unit vector from the satellite to the receiver
        ("signal", "i4"),  # the row of the measurements; −1 for a constraint, which has no clock
        ("bias", "i4"),  # the bias state, or 0 for none
        # The filter's posterior of the signal, counted as `value` is. Only where lines are kept.
        ("signal_mean", "f4"),
        ("signal_variance", "f4"),
    ]
)

EPOCH = np.dtype(
    [
        ("tag_gps_s", "f8"),
        ("step_s", "f8"),
        ("signals", "i8", 2),  # the first row of the measurements, and the end
        ("lines", "i8", 4),  # where its code, Doppler and phase lines begin, and the end
        # The motion model of the step that leads here.
        ("odometer_m", "f8"),
        ("acceleration", "f8", (3, 3)),  # the white acceleration's density, m²/s³
        ("slack", "f8", (3, 3)),  # added to the position's covariance: see `motion.add_slack`
        # The results.
        ("state", "f8", 8),
        ("position_covariance", "f8", (3, 3)),
        ("velocity_covariance", "f8", (3, 3)),
        ("geometry", "f8", (4, 4)),  # HᵀH of the satellites used, for the DOP
        ("misfit_m", "f4"),  # the size of the residuals where most ranges fit no model, else 0
        ("log_scale", "f4", 3),  # as learnt so far
        ("satellites", "i4"),
        ("restarted", "u1"),  # the position was set anew, from this epoch alone
        ("discordant", "u1"),  # most ranges were far from the prediction
        ("distrusted", "u1"),  # the measurements are not to be used
        ("loosened", "u1"),  # the filter had lost lock, and widened its covariance
    ]
)

CHANNEL = np.dtype(
    [
        # What the filter remembers of one satellite's band.
        ("epoch", "i8"),  # the last that used it; negative for none
        ("residual_m", "f8"),  # the code's, at that epoch
        ("past_path_m", "f8"),  # the modelled phase at that epoch's estimate, less the clock
        ("roughness", "f8"),  # of its Doppler lately: see `adaptation.learn_roughness`
        # At this epoch's prior mean.
        ("path_m", "f8"),
        ("rate_mps", "f8"),
    ]
)

GROUP = np.dtype(
    [
        # What it remembers of one system's band.
        ("peak_dbhz", "f8"),
        ("scatter", "f8"),  # the recent share of epochs in which its ranges disagreed widely
        ("started", "i8"),
    ]
)

LEARNED = np.dtype(
    [
        # What the filter has learnt of the receiver and the street: see `adaptation`.
        ("log_scale", "f8", 3),  # by kind of line
        ("experience_s", "f8", 3),
        ("excess", "f8"),
        ("evidence", "f8"),
        ("openness", "f8"),  # the part of δ that the sky has shown to be needless
        # The ranges that the estimate rejects: see `lock`.
        ("rejected_share", "f8"),
        ("rejected_m", "f8"),
    ]
)

UNSEEN, MASKED, GROSS, DISTRUSTED, USED = range(5)
OUTCOME = np.dtype(
    [
        # What became of a signal.
        ("azimuth_rad", "f4"),
        ("elevation_rad", "f4"),
        ("deficit_db", "f4"),  # how much weaker it is than a direct signal
        ("residual_m", "f4"),
        ("excess_path_m", "f4"),
        ("weight", "f4"),
        ("fate", "i4"),
    ]
)


class Log(NamedTuple):
    """A log from its first fix on: the measurements, and room for the results."""

    epochs: Records
    signals: Records
    outcomes: Records
    satellite_position_ecef_m: Floats
    satellite_velocity_ecef_mps: Floats
    lines: Records
    """Every epoch's if a smoother follows, else the current one's."""
    jumps: Floats
    """(epochs, 2, states): the shift and the variance added to a prior. One epoch's, likewise."""


class Belief(NamedTuple):
    """All that the filter carries from one epoch to the next."""

    mean: Floats
    covariance: Floats
    prior_mean: Floats
    """The point of linearisation."""
    first_variance: Floats
    channels: Records
    groups: Records
    learned: Records
    """One record."""
