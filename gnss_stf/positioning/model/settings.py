"""Turns a configuration into the one record that the compiled loops take."""

import math
from types import SimpleNamespace
from typing import Any, cast

import numpy as np

from gnss_stf.config import METHODS, Config, schema
from gnss_stf.estimation.sites import MIXTURE, TVBF
from gnss_stf.estimation.update import Schedule
from gnss_stf.records import layout

_RATE_ITERATIONS, _BAND_ITERATIONS = 4, 2
# Iterating ends once the states move less than this, which is far under what they are known to.
_CODE_SETTLED_M, _DOPPLER_SETTLED_MPS, _PHASE_SETTLED_M = 0.01, 0.005, 0.002
_WIDE_TIMES = 4  # from a wide prior, the iterations have far to go


class CodeNoise:
    """The chosen method's noise. A method that lacks a setting behaves as with the value here."""

    sigma_m: float
    sigma_slope: float
    delta_m: float
    delta_slope: float
    mu_m: float = 0.0
    centring: float = 0.0
    nu: float = math.inf
    covariance_scale: float = 1.0


class Settings:
    """The configuration's numbers, with the chosen motion's and the chosen method's picked out."""

    signals: schema.Signals
    motion: schema.Dynamics
    clock: schema.Clock
    robustness: schema.Robustness
    persistence: schema.Persistence
    adaptation: schema.Adaptation
    doppler: schema.Doppler
    phase: schema.Phase
    white: schema.White
    symptoms: schema.Symptoms
    ionosphere: schema.Ionosphere
    code: CodeNoise
    skewed: bool
    use_cn0: bool
    use_elevation: bool
    keep_equations: bool  # for a smoother, or for fitting


def settings_of(config: Config, method: str, keep_equations: bool) -> Settings:
    """Return the record for one method."""
    noise = getattr(config, method)
    code = CodeNoise()
    vars(code).update({key: getattr(noise, key) for key in noise.__struct_fields__})
    source = SimpleNamespace(
        **{name: getattr(config, name) for name in config.__struct_fields__ if name != "motion"},
        motion=getattr(config.motion, config.motion.kind),
        code=code,
        skewed=isinstance(noise, schema.Skewed),
        use_cn0=config.signals.strength == "cn0",
        use_elevation=config.signals.strength != "none",
        keep_equations=keep_equations,
    )
    kind = layout(Settings)
    return cast(Settings, np.array([_values(source, kind)], kind)[0])


def _values(source: Any, kind: np.dtype[Any]) -> Any:
    if kind.names is None:
        return source
    return tuple(_values(getattr(source, name), kind[name]) for name in kind.names)


def schedules(config: Config, method: str) -> tuple[Schedule, ...]:
    """Return the update for each kind of equation, and last the code's from a wide prior."""
    is_guarded = config.robustness.guarded_start  # the paper makes all its iterations
    code = Schedule(
        METHODS.index(method),
        iterations=getattr(getattr(config, method), "iterations", 1),
        ep_sweeps=config.stf.ep_sweeps,
        state_tolerance=_CODE_SETTLED_M * is_guarded,
        parallel=config.stf.ep == "parallel",
    )
    doppler = Schedule(
        MIXTURE, _RATE_ITERATIONS, state_tolerance=_DOPPLER_SETTLED_MPS, parallel=True
    )
    phase = Schedule(TVBF, _RATE_ITERATIONS, state_tolerance=_PHASE_SETTLED_M)
    bands, times = Schedule(TVBF, _BAND_ITERATIONS), _WIDE_TIMES if is_guarded else 1
    return code, doppler, phase, bands, code._replace(iterations=times * code.iterations)
