"""Gives every row of a static log the position that all its data show, however long it is."""

import pickle
import tempfile
from collections.abc import Iterator

import numpy as np
import pymap3d

from gnss_stf.arrays import Ints
from gnss_stf.errors import DataError
from gnss_stf.positioning.model.states import CLOCK, VELOCITY
from gnss_stf.positioning.records import USED, Epoch, Stretch
from gnss_stf.records import Table, stack

_IN_MEMORY_BYTES = 1 << 23


class StaticHold:
    """Holds smoothed stretches in a temporary file until the log ends.

    The position is constant between restarts, so its last estimate there is the best for all.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (see `finish`)
        self._held = self._site = 0
        self._last: dict[int, Table[Epoch]] = {}

    def push(self, stretch: Stretch) -> None:
        """Hold the next epochs."""
        epochs = stretch.epochs
        site = self._site + np.cumsum(epochs["started"] | epochs["loosened"])
        for k in np.flatnonzero(np.diff(site, append=-1)):
            self._last[int(site[k])] = stack([epochs[k : k + 1]])
        self._held, self._site = self._held + 1, int(site[-1])
        try:
            pickle.dump((stretch, site), self._file)
        except OSError as error:
            raise DataError(
                f"{tempfile.gettempdir()}: cannot hold a static log's rows: {error.strerror}; "
                "set TMPDIR to a folder with more room"
            ) from None

    def finish(self) -> Iterator[Stretch]:
        """Give them all back, moved to their last estimates."""
        with self._file:
            self._file.seek(0)
            for _ in range(self._held):
                yield self._moved(*pickle.load(self._file))

    def _moved(self, stretch: Stretch, site: Ints) -> Stretch:
        epochs, outcomes = stretch.epochs, stretch.outcomes
        sites, index = np.unique(site, return_inverse=True)
        last = stack([self._last[number] for number in sites.tolist()])[index]
        position_m = last["state"][:, :VELOCITY]
        shift_m = position_m - epochs["state"][:, :VELOCITY]
        lat_deg, lon_deg, _ = pymap3d.ecef2geodetic(*position_m.T)
        east, north, up = pymap3d.ecef2enuv(*shift_m.T, lat_deg, lon_deg)

        # Each range shortens by the shift towards its satellite. The clock takes up their mean.
        epoch = np.repeat(np.arange(len(epochs)), np.diff(epochs["signals"]).ravel())
        azimuth, elevation = outcomes["azimuth_rad"], outcomes["elevation_rad"]
        level_m = east[epoch] * np.sin(azimuth) + north[epoch] * np.cos(azimuth)
        nearer_m = level_m * np.cos(elevation) + up[epoch] * np.sin(elevation)
        weight = outcomes["weight"] * (outcomes["fate"] == USED)
        total = np.maximum(np.bincount(epoch, weight, len(epochs)), 1e-9)
        clock_m = np.bincount(epoch, weight * nearer_m, len(epochs)) / total
        outcomes["residual_m"] += nearer_m - clock_m[epoch]
        epochs["state"][:, CLOCK] += clock_m
        epochs["state"][:, :VELOCITY] = position_m
        for name in ("position_covariance", "lasting", "variance_factor", "youth_factor"):
            epochs[name] = last[name]
        return stretch
