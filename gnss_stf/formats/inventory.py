"""What an input file holds, as `gnss-stf info` shows it."""

from collections import Counter
from typing import Any

import numpy as np

from gnss_stf.arrays import Bools, Ints
from gnss_stf.formats.observation_store import Recording
from gnss_stf.formats.part import Part
from gnss_stf.formats.recognise import IONEX, IONOSPHERE, NAVIGATION, OBSERVATION
from gnss_stf.satellites.ephemerides import Ephemerides
from gnss_stf.satellites.observations import SYSTEM_NAMES, Observations
from gnss_stf.satellites.signals import signal_name
from gnss_stf.satellites.timescales import to_datetime
from gnss_stf.words import counted, counted_phrase

_GAP_INTERVALS = 1.5
_OBSERVABLES = {
    "code_m": "code",
    "phase_cycles": "phase",
    "doppler_hz": "Doppler",
    "cn0_dbhz": "C/N0",
}


def take_inventory(part: Part) -> dict[str, Any]:
    """Return the facts of one file, as values that JSON can hold."""
    facts: dict[str, Any] = {}
    notes: list[Observations | Ephemerides] = []
    if part.ephemerides is not None:
        kind = IONOSPHERE if part.format == IONEX else NAVIGATION
        span_s = part.navigation_span_gps_s
        facts |= _navigation_facts(part.ephemerides)
        notes.append(part.ephemerides)
    if part.recording is not None:
        kind, span_s = OBSERVATION, part.recording.span_gps_s
        facts |= _observation_facts(part.recording, part.time_system)
        facts["own_fixes"] = len(part.fixes)
        notes.append(part.recording.notes)
    start, end = map(_spell_time, span_s) if span_s else (None, None)
    dropped = sum((Counter(it.dropped) for it in notes), Counter[str]())
    return {
        "name": part.name,
        "kind": kind,
        "format": part.format,
        "version": part.version,
        "start_gpst": start,
        "end_gpst": end,
        "systems": list(facts["satellites"]),
        **facts,
        "dropped": {reason: int(count) for reason, count in dropped.items()},
        "warnings": list(dict.fromkeys(text for it in notes for text in it.warnings)),
    }


def describe_inventory(facts: dict[str, Any]) -> list[tuple[str, str]]:
    """Spell the facts of one file as (label, text) lines."""
    version = "" if facts["version"] is None else f" {facts['version']:.2f}"
    lines = [("File", facts["name"]), ("Kind", f"{facts['format']}{version} {facts['kind']}")]
    lines += [(key.title(), facts[key]) for key in ("marker", "receiver") if facts.get(key)]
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
        lines += _describe_extras(facts)
    elif facts["kind"] == IONOSPHERE:
        lines.append(("Maps", f"{facts['maps']:,}"))
    else:
        lines.append(("Ionosphere", ", ".join(facts["klobuchar"]) or "no Klobuchar coefficients"))
        details = {name: counted(count, "record") for name, count in facts["records"].items()}
    for name, count in facts["satellites"].items():
        lines.append((name, f"{counted(count, 'satellite')}: {details[name]}"))
    return lines + [
        ("Dropped", counted_phrase(count, why)) for why, count in facts["dropped"].items()
    ]


def _describe_extras(facts: dict[str, Any]) -> list[tuple[str, str]]:
    """Spell what a log holds besides its observations."""
    lines = []
    if any(facts["antenna_offset_enu_m"]):
        offset = "{:g} m east, {:g} m north, {:g} m up".format(*facts["antenna_offset_enu_m"])
        lines.append(("Antenna", f"{offset} from the marker"))
    if facts["version"] is None:
        carried = [f"{name} {count:,}" for name, count in facts.get("records", {}).items()]
        if facts.get("satellite_states"):
            carried.append(counted(facts["satellite_states"], "satellite state"))
        lines.append(("Ephemerides", ", ".join(carried) or "none, so a navigation file is needed"))
    if facts["own_fixes"]:
        lines.append(("Own fixes", f"{facts['own_fixes']:,}"))
    return lines


def _observation_facts(recording: Recording, time_system: str) -> dict[str, Any]:
    tag_gps_s = recording.distinct_tags_gps_s()
    steps_s = np.diff(tag_gps_s)
    interval_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    has_satellite = np.zeros((len(SYSTEM_NAMES), 256), bool)
    has_code = np.zeros((len(SYSTEM_NAMES), 256, 256), bool)
    measured = set()
    for block in recording.blocks():
        has_satellite[block.system, block.prn] = True
        has_code[block.system, block.band, block.attribute] = True
        measured |= {it for it in _OBSERVABLES if not np.isnan(getattr(block, it)).all()}
    antenna_m = recording.station.antenna_ecef_m
    systems = _systems(np.flatnonzero(has_satellite.any(axis=1)))
    return {
        "satellites": {name: int(has_satellite[system].sum()) for system, name in systems},
        "epochs": len(tag_gps_s),
        "interval_s": round(interval_s, 3) or None,
        "gaps": int(np.count_nonzero(steps_s > _GAP_INTERVALS * interval_s)),
        "time_system": time_system,
        "marker": recording.notes.marker,
        "receiver": recording.station.receiver,
        "antenna_ecef_m": None if antenna_m is None else antenna_m.round(4).tolist(),
        "antenna_offset_enu_m": list(recording.station.antenna_offset_enu_m),
        "observables": [name for column, name in _OBSERVABLES.items() if column in measured],
        "signals": {name: _signals(has_code[system], system) for system, name in systems},
    }


def _signals(has_code: Bools, system: int) -> list[str]:
    """Name each band with the codes that were chosen for it, such as "L2 (C2L C2W)"."""
    names = []
    for band in np.flatnonzero(has_code.any(axis=1)).tolist():
        codes = " ".join(f"C{band}{chr(it)}" for it in np.flatnonzero(has_code[band]))
        names.append(f"{signal_name(system, band).split(maxsplit=1)[1]} ({codes})")
    return names


def _navigation_facts(ephemerides: Ephemerides) -> dict[str, Any]:
    prns = {
        name: ephemerides.prn[ephemerides.system == system]
        for system, name in _systems(ephemerides.system)
    }
    return {
        "satellites": {name: len(np.unique(prn)) for name, prn in prns.items()},
        "records": {name: len(prn) for name, prn in prns.items()},
        "satellite_states": len(ephemerides.samples),
        "maps": sum(len(maps.time_gps_s) for maps in ephemerides.tec_maps),
        "klobuchar": [name for _, name in _systems(ephemerides.klobuchar[:, 0].astype(np.uint8))],
    }


def _systems(column: Ints) -> list[tuple[int, str]]:
    return [(system, name) for system, name in enumerate(SYSTEM_NAMES) if system in column]


def _spell_time(gps_time_s: float) -> str:
    time = to_datetime(round(gps_time_s, 3) + 0.0005)  # isoformat cuts the digits off
    return time.isoformat(timespec="milliseconds").removesuffix(".000")
