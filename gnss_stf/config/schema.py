"""Every setting, with its type and its valid range. `configs/default.toml` explains them."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from gnss_stf.errors import UsageError

FORMAT = 1
SMOOTHERS = {"stf": "sts", "tvbf": "tvbs", "ekf": "rts", "stvbf": "stvbs"}
METHODS = tuple(SMOOTHERS)

Positive = Annotated[float, Meta(ge=1e-6, le=1e6)]
NonNegative = Annotated[float, Meta(ge=0, le=1e6)]
Signed = Annotated[float, Meta(ge=-1e6, le=1e6)]
Slope = Annotated[float, Meta(ge=0, le=6)]
Weight = Annotated[float, Meta(ge=-100, le=100)]
Freedom = Annotated[float, Meta(ge=0.1)]  # inf is the normal distribution
Count = Annotated[int, Meta(ge=1, le=10_000)]
# No "@": the configuration is copied into outputs, so it must hold no password.
Address = Annotated[str, Meta(pattern=r"^(https?|ftp|file)://[^/@\s]*/\S+$")]


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    """A table of the TOML file."""


class Signals(Section, frozen=True):
    systems: str
    bands: Literal["all", "primary"]
    elevation_mask_deg: Annotated[float, Meta(ge=0, lt=90)]
    doppler: bool
    carrier_phase: bool
    strength: Literal["cn0", "elevation", "none"]


class Dynamics(Section, frozen=True):
    horizontal_q: NonNegative
    vertical_q: NonNegative
    slope: NonNegative
    wander: NonNegative


class Motion(Section, frozen=True):
    kind: Literal["vehicle", "pedestrian", "static", "unconstrained"]
    vehicle: Dynamics
    pedestrian: Dynamics
    static: Dynamics
    unconstrained: Dynamics


class Clock(Section, frozen=True):
    s_b: NonNegative
    s_f: NonNegative
    bias_walk: NonNegative
    follow_code: bool
    beidou_2_bias: bool


class Start(Section, frozen=True):
    position_m: Positive
    velocity_mps: Positive
    clock_m: Positive
    drift_mps: Positive


class Robustness(Section, frozen=True):
    guarded_start: bool
    recovery: bool


class Persistence(Section, frozen=True):
    time_s: NonNegative
    distance_m: Positive
    velocity_s: NonNegative
    glonass_m: NonNegative
    floor_m: NonNegative
    inflation: Positive
    exponent: Positive
    orbits: NonNegative
    fading: NonNegative
    caution: NonNegative


class Adaptation(Section, frozen=True):
    rates_s: NonNegative
    reflections_s: NonNegative
    urban_fraction: Positive
    symmetry: Slope
    white_s: NonNegative
    drift_s: NonNegative


class Doppler(Section, frozen=True):
    sigma_mps: Positive
    slope: Slope
    nu: Freedom
    roughness_db: Annotated[float, Meta(ge=0, le=10)]
    reflected_odds: NonNegative
    reflected_slope: Slope
    reflected_sigmas: Positive
    reflected_speed: NonNegative
    exponent: Positive
    correlation: Slope


class Phase(Section, frozen=True):
    sigma_m: Positive
    nu: Freedom


class White(Section, frozen=True):
    first_m: Positive
    slope: Slope
    renewal: Annotated[float, Meta(ge=0, le=1)]


class Symptoms(Section, frozen=True):
    code_low_db: Weight
    code_jitter_db: Weight
    code_coasting_db: Weight
    code_misfit_db: Weight
    doppler_fade: Weight
    doppler_low_db: Weight
    doppler_jitter_db: Weight
    doppler_coasting_db: Weight


class Ionosphere(Section, frozen=True):
    model: Literal["combined", "klobuchar"]
    uncertainty: Annotated[float, Meta(ge=0, le=100)]
    bands_sigma_m: Positive
    bands_slope: Slope
    bands_time_s: NonNegative
    bands_distance_m: Positive


class Ekf(Section, frozen=True):
    sigma_m: Positive
    sigma_slope: Slope
    delta_m: NonNegative
    delta_slope: Slope


class Tvbf(Ekf, frozen=True):
    nu: Freedom
    iterations: Count


class Skewed(Tvbf, frozen=True):
    mu_m: Signed
    centring: Annotated[float, Meta(ge=0, le=2)]


class Stf(Skewed, frozen=True):
    ep: Literal["greedy", "parallel"]
    ep_sweeps: Count


class Stvbf(Skewed, frozen=True):
    covariance_scale: Annotated[float, Meta(ge=1, le=1e6)]


class Fetch(Section, frozen=True):
    navigation_urls: tuple[Address, ...]
    timeout_s: Annotated[float, Meta(ge=0.01, le=3600)]


class Receiver(Section, frozen=True):
    """Each list is empty, or has a value for each of `signals`. 0 says that nothing is known."""

    signals: tuple[Annotated[str, Meta(pattern=r"^[GRECB][1-9]$")], ...]
    white_m: tuple[NonNegative, ...]
    bias_m: tuple[Signed, ...]
    bias_sd_m: tuple[NonNegative, ...]
    doppler_mps: NonNegative
    doppler_agreement: NonNegative
    phase_m: NonNegative
    drift_s_f: NonNegative

    def __post_init__(self) -> None:
        for key in ("white_m", "bias_m", "bias_sd_m"):
            if len(getattr(self, key)) not in (0, len(self.signals)):
                raise UsageError(f"receiver.{key}: give a value for each of receiver.signals")


class Config(Section, frozen=True):
    """A complete configuration. Make one with `load_config`."""

    signals: Signals
    motion: Motion
    clock: Clock
    start: Start
    robustness: Robustness
    persistence: Persistence
    adaptation: Adaptation
    doppler: Doppler
    phase: Phase
    stf: Stf
    tvbf: Tvbf
    ekf: Ekf
    stvbf: Stvbf
    fetch: Fetch
    white: White
    symptoms: Symptoms
    ionosphere: Ionosphere
    receiver: Receiver


def estimator_name(method: str, smooth: bool) -> str:
    """Return the filter's name or its smoother's, and refuse an unknown method."""
    if method not in METHODS:
        raise UsageError(f"unknown method {method!r}: choose one of {', '.join(METHODS)}")
    return SMOOTHERS[method] if smooth else method
