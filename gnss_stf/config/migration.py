"""Completes the configurations that release 0.1 wrote, which name every key that it had."""

from collections.abc import Mapping
from typing import Any


def base_of(settings: Mapping[str, Any]) -> str:
    """Return the preset that gives a file its missing keys, where the file names none.

    A fit from the paper's preset must not gain the default's later ingredients. It shows in the
    switches, which no fit changes.
    """
    switches = (
        "robustness.guarded_start", "robustness.recovery", "clock.follow_code",
        "persistence.time_s", "adaptation.rates_s", "adaptation.reflections_s",
    )  # fmt: skip
    is_whole = all(
        f"{method}.sigma_slope" in settings for method in ("stf", "tvbf", "ekf", "stvbf")
    )
    is_plain = all(name in settings and not settings[name] for name in switches)
    return "paper" if is_whole and is_plain else "default"
