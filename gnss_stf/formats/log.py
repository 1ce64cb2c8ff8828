"""One receiver's log, from however many files, to be taken a block at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.errors import DataError
from gnss_stf.formats.observation_joining import join_recordings
from gnss_stf.formats.observation_store import BLOCK_ROWS
from gnss_stf.formats.part import Part
from gnss_stf.formats.recognise import ANDROID, RINEX, RTCM, UBX
from gnss_stf.satellites.ephemerides import merge_ephemerides
from gnss_stf.satellites.observations import Observations
from gnss_stf.satellites.timescales import describe_span

_TAG_TOLERANCE_S = 0.01  # Time tags sit milliseconds off the round second.
# An app's RINEX has less than the log that it is made from, and RTCM may be a base station's.
_PREFERENCE = (ANDROID, RINEX, UBX, RTCM)


class Log:
    """What `open_inputs` has read. The observations wait in a store, which goes with the log."""

    def __init__(self, parts: Sequence[Part], skipped: Sequence[str] = ()) -> None:
        observed, passed_over = _one_format(parts)
        if not observed:
            raise DataError("; ".join([_why_no_observations(parts), *skipped[:4]]))
        recording = join_recordings([part.recording for part in observed if part.recording])
        warnings = (*skipped, *passed_over, *recording.notes.warnings)
        notes = replace(recording.notes, warnings=warnings)
        self._recording = replace(recording, notes=notes)
        fixes = np.concatenate([part.fixes for part in observed])

        self.ephemerides = merge_ephemerides(
            [part.ephemerides for part in parts if part.ephemerides is not None]
        )
        """Those of all files. There may be none."""
        self.sources = notes.sources
        """The files that hold observations, in order of time."""
        self.span_gps_s = recording.span_gps_s
        """The first and the last time tag."""
        self.own_fixes: Floats = fixes[np.unique(fixes[:, 0], return_index=True)[1]]
        """The receiver's own positions in order of time, as in `Decoded`. There may be none."""
        self.antenna_ecef_m = recording.station.antenna_ecef_m
        """Where the log says that its antenna is, or None."""
        self.antenna_offset_enu_m: Floats = np.array(recording.station.antenna_offset_enu_m)
        """From the marker to the antenna; zero where the log gives none."""
        self.fraction_read = 0.0
        """The share of its epochs that the latest call of `blocks` has given."""

    def tags_gps_s(self) -> Floats:
        """Return the time tag of every epoch."""
        return self._recording.distinct_tags_gps_s()

    def blocks(
        self,
        start_gps_s: float | None = None,
        end_gps_s: float | None = None,
        rows: int = BLOCK_ROWS,
    ) -> Iterator[Observations]:
        """Yield the epochs of a span, or all, in order of time and about so many rows at a time.

        The first block carries all of the readers' counts and warnings.
        """
        recording = self._recording.between(
            -math.inf if start_gps_s is None else start_gps_s - _TAG_TOLERANCE_S,
            math.inf if end_gps_s is None else end_gps_s + _TAG_TOLERANCE_S,
        )
        if not len(recording.index):
            raise DataError(
                f"{', '.join(self.sources)}: no epoch in the time span asked for; "
                f"the log covers {describe_span(*self.span_gps_s)}"
            )
        self.fraction_read, given, epochs = 0.0, 0, len(recording.distinct_tags_gps_s())
        for block in recording.blocks(rows):
            given += len(block.tag_gps_s)
            self.fraction_read = given / epochs
            yield block

    def whole(self) -> Observations:
        """Return all epochs as one block."""
        return self._recording.whole()


def _one_format(parts: Sequence[Part]) -> tuple[list[Part], list[str]]:
    """Of logs of the same time in several formats, as apps and converters leave them, take one."""
    chosen: list[tuple[Part, tuple[float, float]]] = []
    warnings = []
    for part in sorted(parts, key=_rank):
        if part.recording is None:
            continue
        start_s, end_s = part.recording.span_gps_s
        for other, (first_s, last_s) in chosen:
            shared_s = min(end_s, last_s) - max(start_s, first_s)
            shorter_s = min(end_s - start_s, last_s - first_s)
            if _rank(other) < _rank(part) and shared_s + _TAG_TOLERANCE_S >= shorter_s / 2:
                warnings.append(
                    f"{part.name}: its ranges are not used, since {other.name} covers that time; "
                    "name only the log that you mean, and a base station's with --base"
                )
                break
        else:
            chosen.append((part, (start_s, end_s)))
    return [part for part, _ in chosen], warnings


def _rank(part: Part) -> tuple[int, bool]:
    has_states = part.ephemerides is not None and len(part.ephemerides.samples) > 0
    return _PREFERENCE.index(part.format) if part.recording else 0, not has_states


def _why_no_observations(parts: Sequence[Part]) -> str:
    names = ", ".join(part.name for part in parts[:4]) + (", ..." if parts[4:] else "")
    cause = f"only navigation data in {names}" if parts else "no file is named"
    return next((it.lacks for it in parts if it.lacks), f"no RINEX observation file: {cause}")
