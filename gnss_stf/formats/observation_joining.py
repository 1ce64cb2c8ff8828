"""Join the files of one receiver, and notice those that do not belong together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from gnss_stf.errors import DataError
from gnss_stf.formats.observation_order import is_first_of_tag, row_keys
from gnss_stf.formats.observation_store import Recording
from gnss_stf.formats.station import SEPARATELY, station_changes
from gnss_stf.satellites.observations import Observations
from gnss_stf.satellites.timescales import DAY_S, describe_span

_SAME_RANGE_M = 0.01
_LONGEST_PAUSE_S = 3 * 3600  # between the files of one drive; a quarter of a GPS orbit
_SKY_EPOCHS = 30
_SAME_SKY_S = 1800  # Of the satellites in view, about one in ten sets meanwhile.


def join_recordings(parts: Sequence[Recording]) -> Recording:
    """Join logs that share a store, given in any order. They may overlap where they agree."""
    if len(parts) == 1:
        notes = parts[0].notes
        notes = replace(notes, warnings=(*notes.warnings, *_long_pauses(parts[0])))
        return replace(parts[0], notes=notes)
    parts = sorted(parts, key=lambda part: (part.span_gps_s[0], part.notes.sources))
    for earlier, later in combinations(parts, 2):
        if later.span_gps_s[0] <= earlier.span_gps_s[1]:
            _check_overlap(earlier, later)
    notes = Observations.join([part.notes for part in parts])
    warnings = list(notes.warnings)
    doubts = [doubt for pair in pairwise(parts) for doubt in _doubts(*pair)]
    doubts += [doubt for part in parts for doubt in _long_pauses(part)]
    warnings += doubts[:2]  # A folder of many drives needs no line for each.
    markers = list(dict.fromkeys(part.notes.marker for part in parts if part.notes.marker))
    if len(markers) > 1:
        warnings.append(
            f"the observation files name different markers ({', '.join(markers[:4])}), "
            "and are taken as one receiver's"
        )
    index = np.concatenate([part.index for part in parts])
    index = index[np.argsort(index["tag_gps_s"], kind="stable")]
    epochs = sum(len(part.distinct_tags_gps_s()) for part in parts)
    repeated = epochs - int(is_first_of_tag(index["tag_gps_s"]).sum())
    dropped = Counter(notes.dropped) + Counter({"repeated epochs": repeated})
    station = next((it.station for it in parts if it.station.marker_ecef_m), parts[0].station)
    notes = replace(notes, dropped=dict(dropped), warnings=tuple(warnings))
    return Recording(parts[0].store, index, notes, station)


def _doubts(earlier: Recording, later: Recording) -> list[str]:
    """Return warnings if two neighbouring files do not look like parts of one drive."""
    names = f"{earlier.notes.sources[0]} and {later.notes.sources[0]}"
    pause_s = later.span_gps_s[0] - earlier.span_gps_s[1]
    if pause_s > _LONGEST_PAUSE_S:
        return [f"{names} are {_spell_pause(pause_s)} apart; {SEPARATELY}"]
    if 0 < pause_s < _SAME_SKY_S:
        before, after = _sky(earlier, slice(-_SKY_EPOCHS, None)), _sky(later, slice(_SKY_EPOCHS))
        if 3 * len(before & after) < min(len(before), len(after)):
            return [f"{names} see other satellites, as from different places; {SEPARATELY}"]
    return station_changes(
        earlier.station, later.station, names, later.span_gps_s[1] - earlier.span_gps_s[0]
    )


def _sky(part: Recording, epochs: slice) -> set[tuple[int, int]]:
    block = part.store.read(part.index[epochs])
    return set(zip(block.system.tolist(), block.prn.tolist(), strict=True))


def _long_pauses(part: Recording) -> list[str]:
    """Files that were joined end to end show only by their tags."""
    pause_s = np.diff(part.index["tag_gps_s"]).max(initial=0.0)
    if pause_s <= 2 * DAY_S:
        return []
    return [
        f"{part.notes.sources[0]}: has a pause of {_spell_pause(pause_s)}; "
        "if it holds several logs, choose one with --start and --end"
    ]


def _spell_pause(pause_s: float) -> str:
    return f"{pause_s / DAY_S:,.0f} days" if pause_s > 2 * DAY_S else f"{pause_s / 3600:.0f} hours"


def _check_overlap(earlier: Recording, later: Recording) -> None:
    """A rover and its base, or two drives of the same hour, must not become one track."""
    span_s = later.span_gps_s[0], min(earlier.span_gps_s[1], later.span_gps_s[1])
    same = different = 0
    for ours in earlier.between(*span_s).blocks():
        if not len(ours.tag_gps_s):
            continue
        for theirs in later.between(ours.tag_gps_s[0], ours.tag_gps_s[-1]).blocks():
            tag_gps_s = np.union1d(ours.tag_gps_s, theirs.tag_gps_s)
            keys = [row_keys(it, np.searchsorted(tag_gps_s, it.tag_gps_s)) for it in (ours, theirs)]
            _, first, second = np.intersect1d(
                keys[0], keys[1], assume_unique=True, return_indices=True
            )
            agree = np.abs(ours.code_m[first] - theirs.code_m[second]) <= _SAME_RANGE_M
            same, different = same + int(agree.sum()), different + int((~agree).sum())
    if same <= different:
        raise DataError(
            f"{earlier.notes.sources[0]} and {later.notes.sources[0]} both cover "
            f"{describe_span(*span_s)} and hold different observations; "
            "give the files of one receiver at a time, and a base station's with --base"
        )
