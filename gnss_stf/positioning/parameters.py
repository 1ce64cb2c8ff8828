"""Turns a configuration into what the compiled loops take."""

import math
from typing import Any

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.config import METHODS, Config, flatten
from gnss_stf.estimation.sites import TVBF
from gnss_stf.estimation.update import Schedule
from gnss_stf.positioning.records import Record

# What a method's noise model lacks takes these values.
_CODE = {
    "sigma_m": 1.0,
    "sigma_slope": 0.0,
    "mu_m": 0.0,
    "delta_m": 0.0,
    "delta_slope": 0.0,
    "nu": math.inf,
    "covariance_scale": 1.0,
}
X = np.zeros(48)
for _i, _v in {
    0: 0.0,
    1: 0.1,
    2: 0.0,
    3: 0.002,
    4: 6,
    5: 35,
    9: 1,
    10: 0.5,
    11: 0.002,
    12: 1.5,
    13: 1,
    14: 0.001,
    15: 2,
    16: 4,
    17: 1,
    18: 0.1,
    19: 0.01,
    22: 5,
    20: 5,
}.items():
    X[_i] = _v


def parameters(config: Config, method: str, klobuchar: Floats, keep: bool) -> Record:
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
    values |= {f"code_{key}": getattr(noise, key, absent) for key, absent in _CODE.items()}
    values |= {
        "use_cn0": config.signals.strength == "cn0",
        "use_elevation": config.signals.strength != "none",
        "keep": keep,
        "klobuchar": klobuchar,
        "x": X,
    }
    layout = [(name, "f8", np.shape(value)) for name, value in values.items()]
    return np.array([tuple(values.values())], layout)[0]


def schedules(config: Config, method: str) -> tuple[Schedule, ...]:
    """Return the filter's updates for code, Doppler and phase."""
    parallel = config.stf.ep == "parallel"
    code = Schedule(
        METHODS.index(method),
        iterations=getattr(getattr(config, method), "iterations", 1),
        ep_sweeps=config.stf.ep_sweeps,
        parallel=parallel,
    )
    rates = Schedule(TVBF, iterations=int(X[20]))
    return code, rates, rates
