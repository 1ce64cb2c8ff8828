"""Put observations in order of time, each epoch once, within a file and across files."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.errors import DataError
from gnss_stf.satellites.observations import Observations
from gnss_stf.satellites.timescales import describe_span

ROW_COLUMNS: dict[str, Any] = {
    "system": np.uint8,
    "prn": np.uint8,
    "band": np.uint8,
    "attribute": np.uint8,
    "code_m": np.float64,
    "phase_cycles": np.float64,
    "doppler_hz": np.float64,
    "cn0_dbhz": np.float64,
    "loss_of_lock": np.uint8,
}
_SAME_RANGE_M = 0.01


def counted(count: int, noun: str) -> str:
    """Spell a count for a message: "1 epoch", "2 epochs"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def in_order(observations: Observations) -> Observations:
    """Sort the epochs of one file. Of a repeated epoch or record, the first one counts."""
    tag_gps_s, name = observations.tag_gps_s, observations.sources[0]
    is_stray = _strays(tag_gps_s)
    warnings = list(observations.warnings)
    dropped = Counter(observations.dropped)
    if strays := int(is_stray.sum()):
        dropped["epochs with a time tag out of sequence"] = strays
        warnings.append(f"{name}: left out {counted(strays, 'epoch')} tagged out of sequence")
    _, first_seen = np.unique(tag_gps_s[~is_stray], return_index=True)
    if (np.diff(first_seen) < 0).any():
        warnings.append(f"{name}: the epochs are not in order of time, and were sorted")
    return _sorted(replace(observations, dropped=dropped, warnings=tuple(warnings)), ~is_stray)


def merge_observations(parts: Sequence[Observations]) -> Observations:
    """Join the logs of one receiver, given in any order. They may overlap where they agree."""
    if len(parts) == 1:
        return parts[0]
    parts = sorted(parts, key=lambda part: (part.tag_gps_s[0], part.sources))
    for earlier, later in combinations(parts, 2):
        if later.tag_gps_s[0] <= earlier.tag_gps_s[-1]:
            _check_overlap(earlier, later)
    warnings = [warning for part in parts for warning in part.warnings]
    markers = list(dict.fromkeys(part.marker for part in parts if part.marker))
    if len(markers) > 1:
        warnings.append(
            f"the observation files name different markers ({', '.join(markers[:4])}), "
            "and are taken as one receiver's"
        )
    rows = np.concatenate([np.diff(part.epoch_start) for part in parts])
    joined = Observations(
        epoch_start=np.concatenate(([0], np.cumsum(rows))),
        **{
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("tag_gps_s", *ROW_COLUMNS)
        },
        glonass_channels={
            slot: channel for part in parts[::-1] for slot, channel in part.glonass_channels.items()
        },
        marker=markers[0] if markers else "",
        sources=tuple(source for part in parts for source in part.sources),
        dropped=dict(sum((Counter(part.dropped) for part in parts), Counter[str]())),
        warnings=tuple(warnings),
    )
    if (np.diff(joined.tag_gps_s) > 0).all():
        return joined
    return _sorted(joined, np.ones(len(rows), bool))


def _strays(tag_gps_s: Floats) -> Bools:
    """Find lone tags outside the span of their neighbours, which a changed digit leaves.

    This alone looks at a later epoch: nothing else tells a tag that leaps ahead from a gap.
    """
    padded = np.concatenate(([-np.inf], tag_gps_s, [np.inf]))
    before, after = padded[:-2], padded[2:]
    is_stray = (before < after) & ((tag_gps_s < before) | (tag_gps_s > after))
    # At either end there is one neighbour, which may itself be the stray.
    if len(tag_gps_s) > 2:
        is_stray[0] &= ~is_stray[1]
        is_stray[-1] &= ~is_stray[-2]
    return np.zeros_like(is_stray) if is_stray.all() else is_stray


def _sorted(observations: Observations, keep: Bools) -> Observations:
    tag_gps_s = np.unique(observations.tag_gps_s[keep])
    key = _row_keys(
        observations, np.where(keep, np.searchsorted(tag_gps_s, observations.tag_gps_s), -1)
    )
    key, row = np.unique(key, return_index=True)
    key, row = key[key >= 0], row[key >= 0]
    dropped = Counter(observations.dropped)
    dropped["repeated epochs"] += int(keep.sum()) - len(tag_gps_s)
    if not dropped["repeated epochs"]:
        dropped["repeated signals"] += int(np.diff(observations.epoch_start)[keep].sum()) - len(row)
    return replace(
        observations,
        tag_gps_s=tag_gps_s,
        epoch_start=np.searchsorted(key >> 24, np.arange(len(tag_gps_s) + 1)),
        dropped=dict(+dropped),
        **{name: getattr(observations, name)[row] for name in ROW_COLUMNS},
    )


def _row_keys(observations: Observations, epoch_number: Ints) -> Ints:
    """Number the rows so that they sort by epoch, system, satellite and band."""
    key = np.repeat(epoch_number.astype(np.int64), np.diff(observations.epoch_start))
    for column in (observations.system, observations.prn, observations.band):
        key <<= 8
        key |= column
    return key


def _check_overlap(earlier: Observations, later: Observations) -> None:
    """A rover and its base, or two drives of the same hour, must not become one track."""
    tag_gps_s = np.union1d(earlier.tag_gps_s, later.tag_gps_s)
    ours, theirs = (
        _row_keys(part, np.searchsorted(tag_gps_s, part.tag_gps_s)) for part in (earlier, later)
    )
    _, first, second = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
    difference_m = np.abs(earlier.code_m[first] - later.code_m[second])
    if not len(first) or np.median(difference_m) > _SAME_RANGE_M:
        span = describe_span(later.tag_gps_s[0], min(earlier.tag_gps_s[-1], later.tag_gps_s[-1]))
        raise DataError(
            f"{earlier.sources[0]} and {later.sources[0]} both cover {span} and hold different "
            "observations; give the files of one receiver at a time"
        )
