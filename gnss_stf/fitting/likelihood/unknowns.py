"""The settings that a fit may change, as a vector with limits."""

from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Bools, Floats
from gnss_stf.config import Config, flatten, load_config
from gnss_stf.config.schema import Skewed

_LIMITS = {
    "sigma_m": (0.05, 500.0),
    "delta_m": (0.02, 500.0),
    "sigma_mps": (0.001, 20.0),
    "nu": (0.5, 50.0),
    "horizontal_q": (0.01, 20.0),
    "vertical_q": (0.005, 20.0),
    "s_b": (0.001, 1e4),
    "s_f": (1e-4, 1e3),
}
_SLOPE_LIMITS = (0.0, 5.0)
# The prior is centred on the start. It settles only what the data leave open.
_LOG_PRIOR_SD, _SLOPE_PRIOR_SD = 2.0, 0.5


@dataclass(frozen=True)
class Unknowns:
    """A slope stands in the vector as it is, and every other setting as its logarithm."""

    keys: tuple[str, ...]

    @property
    def is_slope(self) -> Bools:
        return np.array([key.endswith("slope") for key in self.keys], bool)

    @property
    def limits(self) -> Floats:
        """The lower and the upper limits, as two rows."""
        names = [key.rpartition(".")[2] for key in self.keys]
        rows = [np.log(_LIMITS[name]) if name in _LIMITS else _SLOPE_LIMITS for name in names]
        return np.array(rows).reshape(-1, 2).T

    @property
    def prior_sd(self) -> Floats:
        return np.where(self.is_slope, _SLOPE_PRIOR_SD, _LOG_PRIOR_SD)

    def read(self, config: Config) -> Floats:
        """Return a configuration's vector, moved within the limits."""
        settings = flatten(config)
        values = np.array([settings[key] for key in self.keys])
        point = np.where(self.is_slope, values, np.log(np.maximum(values, 1e-300)))
        return np.clip(point, *self.limits)

    def values(self, point: Floats) -> Floats:
        """Return the settings that one vector, or each row of several, stands for."""
        return np.where(self.is_slope, point, np.exp(point))

    def write(self, config: Config, point: Floats) -> Config:
        return load_config(config, dict(zip(self.keys, self.values(point), strict=True)))


def code_unknowns(config: Config, method: str, groups: frozenset[str]) -> Unknowns:
    """Choose among the settings of a method's range noise."""
    noise, varies = getattr(config, method), config.signals.strength != "none"
    # To a symmetric method δ is only a second, steeper part of σ.
    has_delta = isinstance(noise, Skewed) or (varies and noise.delta_m > 0)
    scales = ["sigma", "delta"] if has_delta else ["sigma"]
    names = [f"{scale}_m" for scale in scales]
    names += [f"{scale}_slope" for scale in scales if "slopes" in groups and varies]
    names += ["nu"] * ("nu" in groups and hasattr(noise, "nu"))
    return Unknowns(tuple(f"{method}.{name}" for name in names))


def doppler_unknowns(config: Config, groups: frozenset[str]) -> Unknowns:
    """Choose among the settings of the Doppler's noise."""
    names = ["sigma_mps", *["slope"] * ("slopes" in groups and config.signals.strength != "none")]
    return Unknowns(tuple(f"doppler.{name}" for name in names + ["nu"] * ("nu" in groups)))


def motion_unknowns(config: Config, with_clock: bool) -> Unknowns:
    """Choose among the process noises. A clock that follows the code hides its own walk."""
    kind = config.motion.kind
    keys = [f"motion.{kind}.{axis}_q" for axis in ("horizontal", "vertical") if kind != "static"]
    clock = ["clock.s_b"] * (not config.clock.follow_code) + ["clock.s_f"]
    return Unknowns((*keys, *clock * with_clock))
