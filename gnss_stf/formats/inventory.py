"""What an input file holds, as `gnss-stf info` shows it."""

from typing import Any

import numpy as np

from gnss_stf.arrays import Bytes
from gnss_stf.formats.inputs import Part
from gnss_stf.formats.observation_order import counted
from gnss_stf.formats.recognise import NAVIGATION, OBSERVATION
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import SYSTEM_NAMES, Observations
from gnss_stf.satellites.signals import signal_name
from gnss_stf.satellites.timescales import to_datetime

_GAP_INTERVALS = 1.5


def take_inventory(part: Part) -> dict[str, Any]:
    """Return the facts of one file, as values that JSON can hold."""
    record = part.record
    if isinstance(record, Observations):
        kind, span_s = OBSERVATION, record.tag_gps_s[[0, -1]].tolist()
        own = _observation_facts(record, part.header.time_system if part.header else "GPS")
    else:
        kind, span_s, own = NAVIGATION, record.span_gps_s, _navigation_facts(record)
    start, end = map(_spell_time, span_s) if span_s else (None, None)
    satellites = {name: len(np.unique(record.prn[record.system == system]))
                  for system, name in _systems(record.system)}  # fmt: skip
    return {
        "name": part.name,
        "kind": kind,
        "version": part.version,
        "start_gpst": start,
        "end_gpst": end,
        "systems": list(satellites),
        "satellites": satellites,
        **own,
        "dropped": {reason: int(count) for reason, count in record.dropped.items() if count},
        "warnings": list(record.warnings),
    }


def describe_inventory(facts: dict[str, Any]) -> list[tuple[str, str]]:
    """Spell the facts of one file as (label, text) lines."""
    lines = [("File", facts["name"]), ("Kind", f"RINEX {facts['version']:.2f} {facts['kind']}")]
    if facts.get("marker"):
        lines.append(("Marker", facts["marker"]))
    if facts["start_gpst"]:
        span = " to ".join(facts[key].replace("T", " ") for key in ("start_gpst", "end_gpst"))
        scale = facts.get("time_system", "GPS")
        lines.append(("Span", f"{span} GPST" + ("" if scale == "GPS" else f" (tags in {scale})")))
    if facts["kind"] == OBSERVATION:
        epochs = f"{facts['epochs']:,}"
        if interval_s := facts["interval_s"]:
            is_slow = interval_s > 1
            epochs += f", {interval_s:g} s apart" if is_slow else f" at {1 / interval_s:.3g} Hz"
        if facts["gaps"]:
            epochs += f", with {counted(facts['gaps'], 'gap')}"
        lines += [("Epochs", epochs), ("Measured", ", ".join(facts["observables"]))]
        details = {name: ", ".join(signals) for name, signals in facts["signals"].items()}
    else:
        lines.append(("Ionosphere", ", ".join(facts["klobuchar"]) or "no Klobuchar coefficients"))
        details = {name: counted(count, "record") for name, count in facts["records"].items()}
    for name, count in facts["satellites"].items():
        lines.append((name, f"{counted(count, 'satellite')}: {details[name]}"))
    return lines + [("Dropped", f"{count:,} {why}") for why, count in facts["dropped"].items()]


def _observation_facts(observations: Observations, time_system: str) -> dict[str, Any]:
    steps_s = np.diff(observations.tag_gps_s)
    interval_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    columns = {
        "code": observations.code_m,
        "phase": observations.phase_cycles,
        "Doppler": observations.doppler_hz,
        "C/N0": observations.cn0_dbhz,
    }
    return {
        "epochs": len(observations.tag_gps_s),
        "interval_s": round(interval_s, 3) or None,
        "gaps": int(np.count_nonzero(steps_s > _GAP_INTERVALS * interval_s)),
        "time_system": time_system,
        "marker": observations.marker,
        "observables": [name for name, column in columns.items() if not np.isnan(column).all()],
        "signals": {
            name: _signals(observations, system) for system, name in _systems(observations.system)
        },
    }


def _signals(observations: Observations, system: int) -> list[str]:
    """Name each band with the codes that were chosen for it, such as "L2 (C2L C2W)"."""
    own = observations.system == system
    bands, attributes = observations.band[own], observations.attribute[own]
    names = []
    for band in np.unique(bands).tolist():
        codes = " ".join(f"C{band}{chr(it)}" for it in np.unique(attributes[bands == band]))
        names.append(f"{signal_name(system, band).split(maxsplit=1)[1]} ({codes})")
    return names


def _navigation_facts(ephemerides: Ephemerides) -> dict[str, Any]:
    return {
        "records": {
            name: int(np.count_nonzero(ephemerides.system == system))
            for system, name in _systems(ephemerides.system)
        },
        "klobuchar": [name for _, name in _systems(ephemerides.klobuchar[:, 0].astype(np.uint8))],
    }


def _systems(column: Bytes) -> list[tuple[int, str]]:
    return [(system, name) for system, name in enumerate(SYSTEM_NAMES) if system in column]


def _spell_time(gps_time_s: float) -> str:
    time = to_datetime(round(gps_time_s, 3) + 0.0005)  # isoformat cuts the digits off
    return time.isoformat(timespec="milliseconds").removesuffix(".000")
