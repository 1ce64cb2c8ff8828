"""Keeps the rows of observations that are asked for."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gnss_stf.arrays import Bools
from gnss_stf.config.schema import Signals
from gnss_stf.satellites.observations import ROW_COLUMNS, SYSTEMS, Observations
from gnss_stf.satellites.signals import PRIMARY_BAND

OTHER_SYSTEMS, OTHER_BANDS = "ranges of systems not asked for", "ranges on bands not asked for"


def of_systems(observations: Observations, wanted: Signals) -> Observations:
    """Keep the wanted systems, and count the rest as dropped."""
    keep = np.array([letter in wanted.systems for letter in SYSTEMS])[observations.system]
    return _counting(observations, keep, OTHER_SYSTEMS)


def of_bands(observations: Observations, wanted: Signals) -> Observations:
    """Keep the wanted bands, and count the rest as dropped."""
    if wanted.bands != "primary":
        return observations
    keep = observations.band == np.array(PRIMARY_BAND)[observations.system]
    return _counting(observations, keep, OTHER_BANDS)


def _counting(observations: Observations, keep: Bools, reason: str) -> Observations:
    if keep.all():
        return observations
    return keep_rows(observations, keep, dropped={reason: int(np.count_nonzero(~keep))})


def keep_rows(
    observations: Observations,
    keep: Bools,
    epochs: slice = slice(0, None),
    dropped: Mapping[str, int] | None = None,
) -> Observations:
    """Return the rows marked in `keep`, all of which lie in the run of `epochs`."""
    rows, tags = np.flatnonzero(keep), observations.tag_gps_s[epochs]
    starts = observations.epoch_start[epochs.start : epochs.start + len(tags) + 1]
    return replace(
        observations,
        tag_gps_s=tags,
        epoch_start=np.searchsorted(rows, starts),
        dropped={**observations.dropped, **(dropped or {})},
        **{name: getattr(observations, name)[rows] for name in ROW_COLUMNS},
    )
