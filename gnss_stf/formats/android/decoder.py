"""Turn the text of an Android log into observations, satellites' states and the phone's fixes."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from gnss_stf.arrays import Ints
from gnss_stf.errors import DataError
from gnss_stf.formats.android.clock import IMPOSSIBLE, OUT_OF_ORDER, Clock
from gnss_stf.formats.android.epochs import NO_TIME, Epochs
from gnss_stf.formats.android.fixes import Fixes, baseline_fixes
from gnss_stf.formats.android.lines import DAMAGED, Lines
from gnss_stf.formats.android.navigation import Navigation
from gnss_stf.formats.android.phase import Phase
from gnss_stf.formats.android.rows import ROW, Layout, Rows, is_header
from gnss_stf.formats.android.signals import NOT_TRACKED, ROUNDED, Constants, identify
from gnss_stf.formats.android.states import States
from gnss_stf.formats.decoding import Decoded
from gnss_stf.satellites.ephemerides import merge_ephemerides
from gnss_stf.satellites.observations import Observations

_LARGEST_CN0_DBHZ = 70.0
_MANY_RESTARTS = 30
_TABLE_ROW = re.compile(rb"[ ,;\t]*[^ ,;\t#]")

_WARNINGS = {
    DAMAGED: "some rows are damaged and were left out; `gnss-stf info` counts them",
    OUT_OF_ORDER: "epochs that go back in time were left out; if logs were joined, name each one",
}
_DUTY_CYCLING = (
    "the phone stopped its receiver between epochs, which costs the carrier phase; turn on "
    '"Force full GNSS measurements" in its developer options'
)
_REFUSALS = {
    IMPOSSIBLE: "ReceivedSvTimeNanos gives no possible distance to a satellite. Use another phone",
    ROUNDED: "ReceivedSvTimeNanos is in whole milliseconds. Either the phone's chipset does not "
    "report it, or a spreadsheet has rounded it",
    NOT_TRACKED: "the phone never learnt a satellite's time (see the columns State and "
    "ReceivedSvTimeUncertaintyNanos). Log for longer, under open sky",
    NO_TIME: "the phone never knew GPS time (FullBiasNanos). Log for longer, under open sky",
    DAMAGED: "its Raw rows do not fit the columns that its header names",
}


class AndroidDecoder:
    """A `formats.decoding.Decoder` of text in ASCII or UTF-8."""

    def __init__(self, name: str, *, needs_ranges: bool = True) -> None:
        self._name = name
        self._dropped: Counter[str] = Counter()
        self._reported: Counter[str] = Counter()
        self._lines, self._fixes = Lines(self._dropped), Fixes()
        self._layout = Layout(name, None, self._dropped)
        self._epochs, self._clock = Epochs(self._dropped), Clock(self._dropped)
        self._constants, self._phase, self._states = Constants(), Phase(), States(name)
        self._navigation, self._last_row = Navigation(name, self._dropped), b""
        self._warned: set[str] = set()
        self._lacks_ranges = needs_ranges

    def feed(self, data: bytes) -> Decoded:
        """Take the next bytes."""
        lines = self._lines.feed(data)
        return self._decode(self._rows(lines), is_last=False) if lines else Decoded()

    def finish(self) -> Decoded:
        """Give the last epoch. Raise DataError, with the cause, if the log held no range."""
        damaged = self._dropped[DAMAGED]
        rows = self._rows(self._lines.feed(b"\n"))
        # The apps are often stopped in mid-row, which deserves no warning.
        self._dropped["rows cut short by the log's end"] += self._dropped[DAMAGED] - damaged
        self._dropped[DAMAGED] = damaged
        decoded = self._decode(rows, is_last=True)
        if self._lacks_ranges:
            raise DataError(f"{self._name}: this Android log holds no ranges: {self._cause()}")
        return decoded

    def _rows(self, lines: list[bytes]) -> Rows:
        parts: list[Rows] = []
        raw: list[bytes] = []
        for line in lines:
            if is_header(line):
                parts.append(self._layout.parse(raw))
                self._layout, raw = Layout(self._name, line, self._dropped), []
            elif line.startswith(b"Raw") or (self._layout.is_table and _TABLE_ROW.match(line)):
                raw.append(line)
                self._last_row = line
            elif line.startswith(b"Nav"):
                now_gps_s = self._layout.time_gps_s(self._last_row)
                self._navigation.add(line.split(self._layout.separator), now_gps_s)
            elif line.startswith((b"Fix", b"NMEA", b",", b"#")):
                self._fixes.add(line)
        if raw:
            parts.append(self._layout.parse(raw))
        return np.concatenate([np.empty(0, ROW), *parts])

    def _decode(self, rows: Rows, *, is_last: bool) -> Decoded:
        decoded = Decoded()
        if len(rows) or is_last:
            rows, epoch = self._epochs.feed(rows, is_last=is_last)
            if len(rows):
                decoded = self._observe(rows, epoch)
        fixes = np.concatenate([self._fixes.take(is_last=is_last), decoded.fixes])
        parts = [it for it in (decoded.ephemerides, self._navigation.take()) if it is not None]
        ephemerides = merge_ephemerides(parts) if parts else None
        return Decoded(self._with_counts(decoded.observations), ephemerides, fixes)

    def _observe(self, rows: Rows, epoch: Ints) -> Decoded:
        signals = identify(rows, epoch, self._dropped)
        timing = self._clock.read(rows, epoch, signals, self._constants.signal_bias_ns(signals))
        wavelength_m = self._constants.wavelength_m(signals)
        is_timed, keep = np.isfinite(timing.tag_gps_s), np.isfinite(timing.code_m)
        if not is_timed.any():
            return Decoded()
        first_rows = rows[np.searchsorted(epoch, np.flatnonzero(is_timed))]
        tag_gps_s, wavelength_m = timing.tag_gps_s[is_timed], wavelength_m[keep]
        signals = replace(signals, epoch=(np.cumsum(is_timed) - 1)[signals.epoch]).subset(keep)
        phase_m, loss_of_lock = self._phase.read(
            signals, timing.lead_s[keep], timing.is_break[is_timed]
        )
        self._lacks_ranges &= not keep.any()
        cn0_dbhz = signals.rows["cn0_dbhz"]
        observations = Observations(
            tag_gps_s=tag_gps_s,
            epoch_start=np.searchsorted(signals.epoch, np.arange(len(tag_gps_s) + 1)),
            system=signals.system.astype(np.uint8),
            prn=signals.prn.astype(np.uint8),
            band=signals.band.astype(np.uint8),
            attribute=signals.attribute.astype(np.uint8),
            code_m=timing.code_m[keep],
            phase_cycles=phase_m / wavelength_m,
            doppler_hz=-signals.rate_mps / wavelength_m,
            cn0_dbhz=np.where((cn0_dbhz > 0) & (cn0_dbhz < _LARGEST_CN0_DBHZ), cn0_dbhz, np.nan),
            loss_of_lock=loss_of_lock,
            glonass_channels=dict(self._constants.glonass_channels),
            sources=(self._name,),
        )
        return Decoded(
            observations,
            self._states.read(signals, tag_gps_s[signals.epoch], timing.sent_gps_s[keep]),
            baseline_fixes(tag_gps_s, first_rows["fix_ecef_m"]),
        )

    def _with_counts(self, observations: Observations | None) -> Observations | None:
        """Attach what was dropped since the last time, and each warning once."""
        dropped = self._dropped - self._reported
        texts = [text for cause, text in _WARNINGS.items() if dropped[cause]]
        texts += [_DUTY_CYCLING] * (self._clock.restarts >= _MANY_RESTARTS)
        warnings = tuple(f"{self._name}: {text}" for text in texts if text not in self._warned)
        if not dropped and not warnings:
            return observations
        self._warned.update(texts)
        self._reported += dropped
        observations = observations or Observations.empty(sources=(self._name,))
        return replace(observations, dropped=dict(dropped), warnings=warnings)

    def _cause(self) -> str:
        counts = +self._dropped
        if not counts:
            return "it has no Raw rows. Turn on the app's logging of GNSS measurements"
        cause = counts.most_common(1)[0][0]
        return _REFUSALS.get(cause, f"it has only {cause}")
