"""The few ways in which a fit may move the settings. The optimum is flat, so each step is long."""

from collections.abc import Mapping

from gnss_stf.config import Config, flatten

Direction = Mapping[str, float]
"""The factor on some settings for one step."""

_STEEPEST = 6.0  # the schema's limit on a slope


def own_directions(config: Config, method: str, groups: frozenset[str]) -> list[Direction]:
    """Return those of one method's range noise."""
    steps = [{"sigma_m": 2.0}, {"delta_m": 2.0}, {"covariance_scale": 2.0}]
    if "slopes" in groups and config.signals.strength != "none":
        steps.append({"sigma_slope": 1.2, "delta_slope": 1.2})
    if "nu" in groups:
        steps.append({"nu": 1.5})
    noise = getattr(config, method)
    known = (step for step in steps if all(getattr(noise, key, 0) for key in step))
    return [{f"{method}.{key}": factor for key, factor in step.items()} for step in known]


def shared_directions(config: Config, groups: frozenset[str], ellipse: bool) -> list[Direction]:
    """Return those that all methods share. Only a reference can judge the `ellipse`."""
    doppler, motion = "doppler" in groups and config.signals.doppler, f"motion.{config.motion.kind}"
    slopes = "slopes" in groups and config.signals.strength != "none"
    wanted = {
        "doppler.exponent": (2.0, doppler),
        "doppler.slope": (1.3, doppler and slopes),
        "doppler.nu": (1.5, doppler and "nu" in groups),
        f"{motion}.horizontal_q": (1.5, "motion" in groups),
        f"{motion}.vertical_q": (2.0, "motion" in groups),
        "persistence.inflation": (1.5, ellipse),
    }
    settings = flatten(config)  # no factor moves a zero
    return [{key: factor} for key, (factor, asked) in wanted.items() if asked and settings[key]]


def moved(config: Config, direction: Direction, steps: float) -> dict[str, float]:
    """Return the settings after some steps, within their ranges."""
    settings, found = flatten(config), {}
    for key, factor in direction.items():
        least = 1.0 if key.endswith((".nu", "covariance_scale")) else 1e-6
        most = _STEEPEST if key.endswith("slope") else 1e6
        value = settings[key]
        found[key] = min(max(value * factor**steps, min(least, value)), max(most, value))
    return found
