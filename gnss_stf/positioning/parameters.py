"""Turns a configuration into what the compiled loops take."""

import math
from typing import Any

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.config import METHODS, Config, flatten
from gnss_stf.config.schema import Skewed
from gnss_stf.estimation.sites import TVBF
from gnss_stf.estimation.update import Schedule
from gnss_stf.positioning.records import Record

# Where a method has no such setting, it behaves as with these values.
_ABSENT = {"mu_m": 0.0, "centring": 0.0, "nu": math.inf, "covariance_scale": 1.0}
_SCALES = ("sigma_m", "sigma_slope", "delta_m", "delta_slope")
_RATE_ITERATIONS = 4


def parameters(config: Config, method: str, klobuchar: Floats, keep_lines: bool) -> Record:
    """Return one record with every number that applies, named as in "clock_s_b".

    The chosen motion's are named "motion_…", and the chosen method's "code_…".
    """
    values: dict[str, Any] = {
        name.replace(".", "_"): value
        for name, value in flatten(config).items()
        if name.count(".") == 1 and not name.startswith(METHODS) and not isinstance(value, str)
    }
    dynamics, noise = getattr(config.motion, config.motion.kind), getattr(config, method)
    values |= {f"motion_{key}": getattr(dynamics, key) for key in dynamics.__struct_fields__}
    values |= {f"code_{key}": getattr(noise, key, _ABSENT.get(key)) for key in (*_SCALES, *_ABSENT)}
    values |= {
        "skewed": isinstance(noise, Skewed),
        "use_cn0": config.signals.strength == "cn0",
        "use_elevation": config.signals.strength != "none",
        "keep_lines": keep_lines,
        "klobuchar": klobuchar,
    }
    layout = [(name, "f8", np.shape(value)) for name, value in values.items()]
    return np.array([tuple(values.values())], layout)[0]


def schedules(config: Config, method: str) -> tuple[Schedule, ...]:
    """Return the filter's updates for code, Doppler and phase."""
    code = Schedule(
        METHODS.index(method),
        iterations=getattr(getattr(config, method), "iterations", 1),
        ep_sweeps=config.stf.ep_sweeps,
        parallel=config.stf.ep == "parallel",
    )
    rates = Schedule(TVBF, iterations=_RATE_ITERATIONS)
    return code, rates, rates
