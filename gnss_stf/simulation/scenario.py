"""What to simulate."""

import math
from dataclasses import dataclass
from typing import Literal

from gnss_stf.errors import UsageError
from gnss_stf.satellites.observations import SYSTEMS
from gnss_stf.satellites.timescales import WEEK_S, calendar_seconds

ORIGIN = (30.0, 125.0, 40.0)
"""Latitude, longitude and height of the city: at sea, where all five systems are in view."""

MOTIONS = {"vehicle": "car", "static": "static", "unconstrained": "drone"}
"""The kinds of motion as `run` names them, and the other name of each."""

_MOST_EPOCHS = 1_000_000
_FARTHEST_BASE_M = 500e3


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The same scenario always gives the same drive. An impossible one raises UsageError."""

    seed: int = 0
    duration_s: float = 600.0
    rate_hz: float = 1.0
    systems: str = SYSTEMS
    dual_band: bool = False
    """Add L5, G2, E5a and B3 to L1, G1, E1 and B1I."""
    motion: Literal["vehicle", "static", "unconstrained", "car", "drone"] = "vehicle"
    open_sky: bool = False
    """Leave out the buildings."""
    skew_t: tuple[float, float, float, float] | None = None
    """μ, σ and δ in metres, and ν. Independent draws then replace the buildings and every other
    error of the code that a solver does not model."""
    outages_s: tuple[tuple[float, float], ...] = ()
    """Tunnels: from when until when, counted from the start, nothing is received."""
    start_gps_s: float = calendar_seconds(2024, 3, 5, 3)
    ionosphere: Literal["prior", "klobuchar"] = "prior"
    """The model that the true ionosphere follows."""
    ionosphere_slope: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """A layer on top of it: metres at L1 over the city, and their growth per 1,000 km to the north
    and to the east."""
    base_offset_m: tuple[float, float] | None = None
    """Add a base station under open sky, so far east and north of the city."""
    base_rate_hz: float = 1.0

    def __post_init__(self) -> None:
        mu, sigma, delta, nu = self.skew_t or (0, 1, 0, 1)
        offset_m = (0, 0) if self.base_offset_m is None else self.base_offset_m
        rules = {
            "the seed must not be negative": self.seed >= 0,
            "the duration must be above 0 s and at most a week": 0 < self.duration_s <= WEEK_S,
            "the rate must be from 0.001 to 100 Hz": 0.001 <= self.rate_hz <= 100,
            f"duration and rate must give at most {_MOST_EPOCHS:,} epochs": (
                self.duration_s * self.rate_hz <= _MOST_EPOCHS
            ),
            f"the systems must be letters of {SYSTEMS}": set() < set(self.systems) <= set(SYSTEMS),
            "the motion must be vehicle (car), static or unconstrained (drone)": (
                self.motion in (*MOTIONS, *MOTIONS.values())
            ),
            "the ionosphere must be prior or klobuchar": self.ionosphere in ("prior", "klobuchar"),
            "the ionosphere's slope must be three numbers within ±100": (
                [abs(term) <= 100 for term in self.ionosphere_slope] == [True] * 3
            ),
            "the base's offset must be two numbers, within 500 km": (
                len(offset_m) == 2 and math.hypot(*offset_m) <= _FARTHEST_BASE_M
            ),
            f"the base's rate must be from 0.001 to 100 Hz, for at most {_MOST_EPOCHS:,} epochs": (
                0.001 <= self.base_rate_hz <= 100
                and self.duration_s * self.base_rate_hz <= _MOST_EPOCHS
            ),
            "skew_t must be finite, with sigma and nu above 0": (
                math.isfinite(mu + sigma + delta + nu) and sigma > 0 and nu > 0
            ),
            "an outage must end after it starts": all(a < b for a, b in self.outages_s),
            "the start must be from 1981 to 2079": 52 <= self.start_gps_s / WEEK_S <= 5200,
        }
        for rule, kept in rules.items():
            if not kept:
                raise UsageError(rule)

    @property
    def epochs(self) -> int:
        return max(1, round(self.duration_s * self.rate_hz))
