"""Writes a simulated drive as a folder like that of a real one."""

import os
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import IO

import numpy as np
import pymap3d

from gnss_stf.errors import DataError, UsageError
from gnss_stf.formats.output import atomic_write, check_writable
from gnss_stf.formats.rinex.writer import observation_text, write_navigation, write_observations
from gnss_stf.satellites.observations import SYSTEMS
from gnss_stf.satellites.timescales import week_and_tow
from gnss_stf.simulation.drive import SimulatedDrive

_NOTE = "SIMULATED.txt"
_NAMES = ("rover.obs", "rover.nav", "truth.csv", "reflections.csv", _NOTE)
_BASE = "base.obs"
_COMMENT = "SIMULATED by gnss-stf: no receiver recorded this"


def prepare_folder(folder: str | os.PathLike[str], with_base: bool = False) -> list[Path]:
    """Make the folder and return the files' paths. Only an earlier simulation may be replaced."""
    paths = [Path(folder, name) for name in (*_NAMES, *[_BASE] * with_base)]
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
        present = [path for path in paths if path.exists()]
        if _is_simulated(paths[0]):
            present = [path for path in present if path.name == _BASE and not _is_simulated(path)]
        if present:
            raise UsageError(f"{present[0]}: exists and is not simulated; choose another folder")
    except OSError as error:
        raise DataError(f"{folder}: cannot be used as a folder: {error.strerror}") from error
    check_writable(paths)
    return paths


def write_drive(drive: SimulatedDrive, folder: str | os.PathLike[str]) -> list[Path]:
    """Write rover.obs, rover.nav, truth.csv, reflections.csv, a note and any base.obs.

    Returns their paths.
    """
    paths = prepare_folder(folder, drive.base is not None)
    with ExitStack() as stack:  # no file is replaced before all are written
        files = [stack.enter_context(atomic_write(path)) for path in paths]
        obs, nav, truth, reflections, note = files[: len(_NAMES)]
        if drive.base is not None:
            base = [drive.base]
            files[-1].writelines(observation_text(lambda: base, _COMMENT, drive.base_ecef_m))
        write_observations(obs, drive.observations, _COMMENT)
        write_navigation(nav, drive.ephemerides, _COMMENT)
        _write_truth(truth, drive)
        _write_reflections(reflections, drive)
        note.write(f"{_COMMENT}. The scenario:\n\n")
        note.writelines(f"{name} = {value!r}\n" for name, value in asdict(drive.scenario).items())
    if drive.base is None and _is_simulated(Path(folder, _BASE)):
        Path(folder, _BASE).unlink()  # it belongs to the simulation that was replaced
    return paths


def _is_simulated(observations: Path) -> bool:
    if not observations.is_file():
        return False
    with observations.open("rb") as file:
        return _COMMENT.encode() in file.read(400)


def _write_truth(file: IO[str], drive: SimulatedDrive) -> None:
    times = week_and_tow(drive.observations.tag_gps_s)
    table = np.column_stack([*times, *pymap3d.ecef2geodetic(*drive.position_ecef_m.T)])
    file.write("gps_week,gps_tow,lat_deg,lon_deg,height_m\n")
    np.savetxt(file, table, fmt="%d,%.3f,%.9f,%.9f,%.4f")


def _write_reflections(file: IO[str], drive: SimulatedDrive) -> None:
    observations, rows = drive.observations, np.flatnonzero(drive.excess_m)
    epoch = np.searchsorted(observations.epoch_start, rows, side="right") - 1
    labels = (observations.system, observations.prn, observations.band, drive.excess_m)
    columns = (*week_and_tow(observations.tag_gps_s[epoch]), *(label[rows] for label in labels))
    file.write("gps_week,gps_tow,satellite,band,excess_m\n")
    file.writelines(
        f"{week},{tow_s:.3f},{SYSTEMS[system]}{prn:02d},{band},{excess_m:.2f}\n"
        for week, tow_s, system, prn, band, excess_m in zip(*columns, strict=True)
    )
