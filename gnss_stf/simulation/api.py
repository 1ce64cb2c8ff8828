"""`gnss-stf simulate` as a function. `gnss_stf` exports it."""

import os
from collections.abc import Iterable
from typing import Any

from gnss_stf.errors import UsageError
from gnss_stf.simulation import drive, files
from gnss_stf.simulation.scenario import MOTIONS, Scenario


def carrier_of(motion: str, argument: str = "motion") -> Any:
    """Check the word for a kind of motion, and return it as a scenario takes it."""
    word = str(motion).lower()
    if word not in (*MOTIONS, *MOTIONS.values()):
        raise UsageError(f"{argument} {motion}: choose from {', '.join(MOTIONS)}")
    return word


def simulate(
    folder: str | os.PathLike[str] | None = None,
    *,
    seed: int = 0,
    duration_s: float = 600.0,
    rate_hz: float = 1.0,
    systems: str = "GRECJ",
    motion: str = "vehicle",
    dual_band: bool = False,
    open_sky: bool = False,
    ionosphere_slope: tuple[float, float, float] = (0.0, 0.0, 0.0),
    base_offset_m: tuple[float, float] | None = None,
    skew_t: tuple[float, float, float, float] | None = None,
    outages_s: Iterable[tuple[float, float]] = (),
) -> drive.SimulatedDrive:
    """Simulate a city drive, and write it as RINEX with its truth if there is a `folder`.

    The result has the `observations`, the `ephemerides` and the true `position_ecef_m`.
    """
    scenario = Scenario(
        seed=seed,
        duration_s=duration_s,
        rate_hz=rate_hz,
        systems=systems.upper(),
        motion=carrier_of(motion),
        dual_band=dual_band,
        open_sky=open_sky,
        ionosphere_slope=ionosphere_slope,
        base_offset_m=base_offset_m,
        skew_t=skew_t,
        outages_s=tuple(outages_s),
    )
    if folder is not None:
        files.prepare_folder(folder, base_offset_m is not None)
    result = drive.simulate(scenario)
    if folder is not None:
        files.write_drive(result, folder)
    return result
