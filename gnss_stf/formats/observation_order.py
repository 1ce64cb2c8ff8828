"""Put observations in order of time, with each epoch and each signal once."""

from dataclasses import replace

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.satellites.observations import ROW_COLUMNS, Observations


def strays(tag_gps_s: Floats) -> Bools:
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


def is_first_of_tag(tag_gps_s: Floats) -> Bools:
    """Mark the tags of a sorted list that do not repeat the one before."""
    return np.diff(tag_gps_s, prepend=-np.inf) > 0


def without_repeated_epochs(block: Observations) -> Observations:
    """Make one of neighbouring epochs with the same tag. A signal's first row counts."""
    is_first = is_first_of_tag(block.tag_gps_s)
    if is_first.all():
        return block
    start = block.epoch_start[np.append(is_first, True)]
    joined = replace(block, tag_gps_s=block.tag_gps_s[is_first], epoch_start=start)
    return without_repeated_signals(joined)


def without_repeated_signals(block: Observations) -> Observations:
    """Sort the rows of each epoch, and keep the first of each satellite and band."""
    key = row_keys(block)
    if (key[1:] > key[:-1]).all():
        return block
    key, row = np.unique(key, return_index=True)
    return replace(
        block,
        epoch_start=np.searchsorted(key >> 24, np.arange(len(block.tag_gps_s) + 1)),
        **{name: getattr(block, name)[row] for name in ROW_COLUMNS},
    )


def row_keys(block: Observations, epoch_number: Ints | None = None) -> Ints:
    """Number the rows so that they sort by epoch, system, satellite and band."""
    number = np.arange(len(block.tag_gps_s)) if epoch_number is None else epoch_number
    key = np.repeat(number.astype(np.int64), np.diff(block.epoch_start))
    for column in (block.system, block.prn, block.band):
        key <<= 8
        key |= column
    return key
