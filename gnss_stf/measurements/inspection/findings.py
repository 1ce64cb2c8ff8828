"""Keeps what the checks have found, and words it for the user."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from gnss_stf.arrays import Bools
from gnss_stf.measurements.inspection.interpretation import (
    AS_LABELLED,
    CODE,
    COLUMNS,
    DOPPLER,
    LABELLED_HZ,
    METRES_HZ,
    PHASE,
    USELESS,
    Interpretation,
    Reading,
)
from gnss_stf.satellites.observations import SYSTEM_NAMES
from gnss_stf.satellites.signals import BANDS, L1_HZ, NOMINAL_HZ, signal_name
from gnss_stf.satellites.timescales import GPS_MINUS_BEIDOU_S, leap_seconds

_NAMES = ("code", "phase", "Doppler", "C/N0")
_TAGS, _SWAP, _SLOT = -1, -2, -3  # the subjects of faults, beside the quantities
_PASSING_S = 30.0  # a belief given up sooner was a first guess
_ADVICE = "check the program that wrote the file"


class Findings:
    """The faults now believed in, and those that lasted a while before they ended."""

    def __init__(self) -> None:
        self._source = ""
        self._faults: dict[tuple[int, int], tuple[Any, float, float]] = {}
        """By subject and number: the fault, and when it was first and last believed in."""
        self._kinds: set[int] = set()

    def update(
        self, believed: Interpretation, judged: Bools, sources: tuple[str, ...], time_gps_s: float
    ) -> None:
        """Note the repairs in force. `judged` tells, by quantity and kind, what has been tested."""
        self._kinds.update(np.flatnonzero(judged.any(axis=0)).tolist())
        now = dict(_in_force(believed, judged, time_gps_s)) if believed.repairs() else {}
        for key, (fault, first_s, last_s) in list(self._faults.items()):
            if key not in now and last_s == np.inf:
                self._faults[key] = fault, first_s, time_gps_s
                if time_gps_s - first_s < _PASSING_S:
                    del self._faults[key]
        for key, fault in now.items():
            self._faults[key] = fault, self._faults.get(key, (0, time_gps_s))[1], np.inf
        if now and not self._source:
            others = " and the files after it" * (len(sources) > 1)
            self._source = f"{sources[0]}{others}" if sources else "the observations"

    @property
    def warnings(self) -> tuple[str, ...]:
        """One for each fault, however many signals have it."""
        return tuple(f"{self._source}: {text}; {_ADVICE}" for text in self._texts())

    def _of(self, subject: int) -> dict[int, Any]:
        return {key[1]: self._faults[key][0] for key in sorted(self._faults) if key[0] == subject}

    def _texts(self) -> Iterator[str]:
        yield from self._of(_TAGS).values()
        swaps = self._of(_SWAP)
        for columns in dict.fromkeys(swaps.values()):
            kinds = {kind for kind, swap in swaps.items() if swap == columns}
            yield f"{columns} of {self._signals(kinds)} are in each other's columns (repaired)"
        if wrong := set(self._of(CODE)):
            yield f"left out {self._signals(wrong)}, whose codes or ephemerides are far off"
        faults: dict[str, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
        for quantity in (PHASE, DOPPLER):
            for kind, reading in self._of(quantity).items():
                for fault in _faults(kind, reading):
                    faults[fault][quantity].add(kind)
        for fault, kinds_of in faults.items():
            if kinds_of[PHASE] == kinds_of[DOPPLER]:
                subject = f"phase and Doppler of {self._signals(kinds_of[PHASE])}"
            else:
                parts = ((_NAMES[q], kinds) for q, kinds in kinds_of.items() if kinds)
                subject = " and ".join(f"{name} of {self._signals(kinds)}" for name, kinds in parts)
            yield fault.format(subject)
        if slots := [f"R{slot:02d}" for slot in self._of(_SLOT)]:
            which = _listing(slots) if len(slots) <= 6 else f"{len(slots)} satellites"
            yield f"wrong GLONASS frequency channel for {which} (repaired)"

    def _signals(self, kinds: set[int]) -> str:
        if kinds >= self._kinds and len(kinds) > 1:
            return "all signals"
        names = []
        for system, name in enumerate(SYSTEM_NAMES):
            own = sorted(kind % BANDS for kind in kinds if kind // BANDS == system)
            bands = (signal_name(system, band).removeprefix(f"{name} ") for band in own)
            names += [f"{name} {'+'.join(bands)}"] if own else []
        return _listing(names)


def _in_force(
    believed: Interpretation, judged: Bools, time_gps_s: float
) -> Iterator[tuple[tuple[int, int], Any]]:
    if believed.tag_shift_s:
        yield (_TAGS, 0), _describe_shift(believed.tag_shift_s, time_gps_s)
    moved = believed.column != np.arange(len(COLUMNS))
    for kind in np.flatnonzero(moved.any(axis=1) & believed.seen).tolist():
        yield (_SWAP, kind), _listing(_NAMES[column] for column in np.flatnonzero(moved[kind]))
    reread = judged & ((believed.sign != 1) | (believed.carrier_hz != 0))
    for quantity, kind in np.argwhere(reread).tolist():
        yield (quantity, kind), believed.reading(quantity, kind)
    for slot in np.flatnonzero(believed.rechannelled).tolist():
        yield (_SLOT, slot), None


def _faults(kind: int, reading: Reading) -> Iterator[str]:
    """Yield a sentence for each fault of a reading, with a place for its subject."""
    if reading == USELESS:
        yield "left out the {}, which cannot be reconciled with the satellites' motion"
    elif reading.carrier_hz == METRES_HZ:
        yield "metres in place of cycles in the {} (repaired)"
    elif reading != AS_LABELLED:
        if reading.sign < 0:
            yield "reversed sign in the {} (repaired)"
        if reading.carrier_hz:
            carrier = _carrier_name(kind, reading.carrier_hz)
            yield f"the wavelength of {carrier} in the {{}} (repaired)"


def _carrier_name(kind: int, carrier_hz: float) -> str:
    system = kind // BANDS
    if carrier_hz == LABELLED_HZ[kind]:
        return "channel 0"
    if carrier_hz == L1_HZ:
        return "L1"
    band = int(np.flatnonzero(NOMINAL_HZ[system] == carrier_hz)[0])
    return signal_name(system, band).removeprefix(f"{SYSTEM_NAMES[system]} ")


def _describe_shift(shift_s: int, time_gps_s: float) -> str:
    leap_s = int(leap_seconds(time_gps_s))
    causes = {
        GPS_MINUS_BEIDOU_S: ", as in BeiDou time",
        leap_s: ", as in UTC",
        -leap_s: ", as with leap seconds added twice",
    }
    side = "behind" if shift_s > 0 else "ahead of"
    return f"the time tags are {abs(shift_s)} s {side} GPS time{causes.get(shift_s, '')} (repaired)"


def _listing(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
