"""The noise that a configuration gives some ranges or Dopplers, from the filter's own code."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gnss_stf.arrays import Floats, Records
from gnss_stf.compiled import kernel
from gnss_stf.config import Config, load_config
from gnss_stf.config.schema import Skewed
from gnss_stf.estimation import SkewT
from gnss_stf.fitting.likelihood.samples import SAMPLE
from gnss_stf.positioning import stretches
from gnss_stf.positioning.filter import Filter
from gnss_stf.positioning.model.noise import set_code_noise, set_doppler_noise
from gnss_stf.positioning.model.settings import Settings, settings_of
from gnss_stf.positioning.records import Belief, Equation, Learned, Outcome, SignalType, Stretch
from gnss_stf.records import Table, table


class Noise(NamedTuple):
    """A skew-t distribution for each sample."""

    location: Floats
    sigma: Floats
    delta: Floats
    nu: float

    def at(self, rows: Any) -> "Noise":
        return Noise(self.location[rows], self.sigma[rows], self.delta[rows], self.nu)


class Mixture(NamedTuple):
    """The noise of a direct signal, and with some probability that of a reflection."""

    direct: Noise
    reflected: Noise
    probability: Floats


def code_noise(samples: Records, config: Config, method: str) -> Noise:
    """Return what the filter gives these ranges in a city, where it turns no δ down."""
    signals, outcomes, types = (_column(samples, name) for name in ("signal", "outcome", "type"))
    stretch = stretches.empty()._replace(
        signals=signals, outcomes=outcomes, equations=table(Equation, 1)
    )
    settings, found = settings_of(config, method, False), np.empty((3, len(samples)))
    _ask_filter(stretch, types, _blank_belief(), settings, found)
    return Noise(found[0], found[1], found[2], getattr(getattr(config, method), "nu", np.inf))


def doppler_noise(samples: Records, config: Config) -> Mixture:
    """Return what the filter gives these Dopplers before it has learnt their scale."""
    settings, found = settings_of(config, "stf", False), np.empty((3, len(samples)))
    inputs = _column(samples, "outcome"), samples["speed_mps"].copy(), table(Learned, 1)
    _ask_filter_of_doppler(*inputs, table(Equation, 1), settings, found)
    zero, nu = np.zeros(len(samples)), config.doppler.nu
    return Mixture(Noise(zero, found[0], zero, nu), Noise(zero, found[1], zero, nu), found[2])


def centred(config: Config, method: str) -> Config:
    """Set μ so that the mode of a skewed noise is zero, for a signal of full strength."""
    noise, sample = getattr(config, method), np.zeros(1, SAMPLE)
    if not isinstance(noise, Skewed):
        return config
    sample["signal"]["dispersion"] = 1.0
    mode_m = float(SkewT(*code_noise(sample, config, method).at(0)).mode())
    return load_config(config, {f"{method}.mu_m": noise.mu_m - mode_m})


def _column(samples: Records, name: str) -> Any:
    """Copy a nested record out whole. NumPy would go field by field."""
    column = samples[name]
    return column.view((np.void, column.itemsize)).copy().view(column.dtype)


@cache
def _blank_belief() -> Belief:
    return Filter(load_config(), "stf", False).belief._replace(types=table(SignalType, 1))


@kernel
def _ask_filter(
    stretch: Stretch, types: Table[SignalType], belief: Belief, settings: Settings, found: Floats
) -> None:
    equation = stretch.equations[0]
    for i in range(len(types)):
        equation.signal, belief.types[0] = i, types[i]
        set_code_noise(belief.last[0], stretch, belief, stretch.equations, settings)
        found[0, i], found[1, i], found[2, i] = equation.location, equation.sigma, equation.delta


@kernel
def _ask_filter_of_doppler(
    outcomes: Table[Outcome], speed_mps: Floats, learned: Table[Learned],
    equations: Table[Equation], settings: Settings, found: Floats,
) -> None:  # fmt: skip
    row = equations[0]
    for i in range(len(outcomes)):
        set_doppler_noise(row, outcomes[i], 1.0, speed_mps[i], learned[0], settings)
        found[0, i], found[1, i], found[2, i] = row.sigma, row.delta, row.contamination
