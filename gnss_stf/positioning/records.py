"""The records that the compiled loops pass around."""

from typing import Annotated, NamedTuple

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.estimation.sites import Row
from gnss_stf.measurements.records import Signal
from gnss_stf.positioning.model.states import State
from gnss_stf.records import Byte, Float32, Int16, Int32, Matrix3, Table

# The kinds of observation equation.
CODE, DOPPLER, PHASE, BANDS = range(4)
KINDS = 4
ORDER = (DOPPLER, PHASE, BANDS, CODE)
"""Of the updates. The code goes last, so that it meets the best prior."""
MOST_TERMS = 8

# What became of a signal.
UNSEEN, MASKED, GROSS, DISTRUSTED, USED = range(5)


class Equation(Row):
    """A linearised measurement: `measured` is some states times their coefficients, plus noise.

    The first three coefficients of a range, a Doppler or a phase are its line of sight, from the
    satellite to the receiver.
    """

    measured: float
    location: Float32  # the μ that has been taken out of it
    signal: Int32  # the row of the signals; −1 for a constraint
    coefficients: Annotated[Floats, np.dtype(("f4", MOST_TERMS))]
    states: Annotated[Ints, np.dtype(("u1", MOST_TERMS))]
    terms: Byte
    type_row: Byte  # of a range: its row in `Belief.types`
    # The filter's posterior of the modelled part, counted as `value` is. Only where they are kept.
    signal_mean: Float32
    signal_variance: Float32


class Epoch:
    """One epoch's place in the tables, the motion that led to it, and its results."""

    number: int  # counted from the first fix
    tag_gps_s: float
    step_s: float
    signals: Annotated[Ints, np.dtype(("i8", 2))]  # the first row, and the end
    equations: Annotated[Ints, np.dtype(("i8", KINDS + 1))]  # where each kind begins, and the end
    odometer_m: float
    acceleration: Matrix3  # the white acceleration's density, m²/s³
    drift_density: float  # likewise for the clock
    added_noise: Matrix3  # on the position: see `motion.add_lasting_error`
    state: Annotated[Floats, np.dtype(("f8", 8))]
    position_covariance: Matrix3
    velocity_covariance: Matrix3
    geometry: Annotated[Floats, np.dtype(("f8", (4, 4)))]  # HᵀH of the satellites used, for DOP
    lasting: Annotated[Floats, np.dtype(("f4", (2, 4, 4)))]  # see `results.keep_geometry`
    log_scale: Annotated[Floats, np.dtype(("f4", KINDS))]  # as learnt so far
    variance_factor: Float32  # this and the next: see `confidence`
    youth_factor: Float32
    misfit_m: Float32  # the size of the residuals where most ranges fit no model, else 0
    correction_age_s: Float32
    satellites: Int32
    restarted: bool  # the position was set anew, from this epoch alone
    started: bool  # and what the filter knew of the motion was forgotten
    abandons: bool  # a start that no spare ranges ever bore out
    discordant: bool  # most ranges were far from the prediction
    distrusted: bool  # the measurements are not to be used
    loosened: bool  # the filter had lost lock, and widened its covariance


class Outcome:
    """What became of a signal."""

    azimuth_rad: Float32
    elevation_rad: Float32
    sin_elevation: Float32
    weakness_db: Float32  # how much weaker it is than a direct signal
    deficit_db: Float32  # that, with the other symptoms of a reflection: see `symptoms`
    doppler_deficit_db: Float32
    ionosphere_m: Annotated[Floats, np.dtype(("f4", 3))]  # its delay for one unit of each state
    white_m: Float32  # the code's white noise
    direct_m: Float32  # the code's deviation, were the signal direct
    sigma_m: Float32  # this and the next: its whole noise
    delta_m: Float32
    residual_m: Float32
    modelled_m2: Float32  # the variance of the range that the residual is counted from
    weight: Float32
    fate: Int32


class Channel:
    """What the filter remembers of one satellite's band."""

    # At the last epoch that used it, whose number is negative if there is none.
    epoch: int
    tag_gps_s: float
    odometer_m: float
    residual_m: float
    past_path_m: float  # the modelled phase at that epoch's estimate, less the clock
    averaged_s: float  # how long its white noise has been averaged
    last_code_m: float
    last_rate_mps: float
    doppler_error_mps: float
    last_misfit: float
    # Over the last seconds: see `adaptation` and `white`.
    doppler_misfit: float
    weakness_db: float
    jitter: float
    smoothness: float
    coasting: float
    # At this epoch's prior mean.
    path_m: float
    rate_mps: float
    change_m: float  # of the code's error, since the epoch before
    parting_m: float  # the code's change, less what the Doppler explains


class SignalType:
    """What it remembers of one system's band."""

    peak_dbhz: float
    log_white_m: float  # at the peak C/N0
    experience_s: float
    scatter: float  # the recent fraction of epochs in which its ranges disagreed widely
    bias: Int16  # its state, or 0 if it defines the clock
    started: bool


class Learned:
    """What the filter has learnt of the receiver and the street: see `adaptation`."""

    log_scale: Annotated[Floats, np.dtype(("f8", KINDS))]
    experience_s: Annotated[Floats, np.dtype(("f8", KINDS))]
    log_white_m: float  # of all types, for the next new one
    log_drift_scale: float
    drift_experience_s: float
    doppler_agreement: float  # of the signs of successive errors, from −1 to 1
    doppler_pairs: float
    doppler_renewal: float  # how much of a Doppler's error is new
    lasting: Annotated[Floats, np.dtype(("f8", (2, 4, 4)))]
    geometry_s: float
    too_long: float
    too_short: float
    evidence: float
    direct_fraction: float  # the part of δ that the sky has shown to be needless
    # The ranges that the estimate rejects: see `lock`.
    rejected_fraction: float
    rejected_m: float
    misfit_fraction: float  # of the last minute's epochs
    independent_epochs: float  # since the last start
    proven: bool  # spare ranges have agreed with the track since its last start


class SkyNode:
    """The prior model of the ionosphere at one time, and how wrong it may be."""

    gps_time_s: float
    # The slant delay at L1 over the obliquity, by azimuth from −π and the root of the elevation.
    vertical_m: Annotated[Floats, np.dtype(("f8", (17, 14)))]
    vertical_sd_m: float
    gradient_sd: float  # in metres per 1,000 km


class Stretch(NamedTuple):
    """Consecutive epochs, from the first fix on, with their results."""

    epochs: Table[Epoch]
    signals: Table[Signal]
    outcomes: Table[Outcome]
    equations: Table[Equation]
    """Every epoch's if they are kept, else the current one's."""
    jumps: Floats
    """(epochs, 2, states): the shift and the variance added to a prior. One epoch's, likewise."""


class Sky(NamedTuple):
    """What the signals of a stretch came from, and through."""

    position_ecef_m: Floats
    velocity_ecef_mps: Floats
    nodes: Table[SkyNode]
    """The one before the stretch, and the one after it."""
    klobuchar: Floats
    """The coefficients that serve in place of the nodes' delays, or none."""
    base_ecef_m: Floats
    """Empty without a base station."""


class Belief(NamedTuple):
    """All that the filter carries from one epoch to the next."""

    mean: Floats
    covariance: Floats
    prior_mean: Floats
    """The point of linearisation."""
    states: Table[State]
    channels: Table[Channel]
    types: Table[SignalType]
    """Those seen so far."""
    type_row: Ints
    """Where each signal type is in `types`, or −1."""
    learned: Table[Learned]
    """One record, as is the next."""
    last: Table[Epoch]
