"""Gives every row of a static log the position that all its data show, however long it is."""

import pickle
import tempfile
from collections.abc import Iterator

import numpy as np
import pymap3d

from gnss_stf.arrays import Floats, Ints
from gnss_stf.errors import DataError
from gnss_stf.positioning.model.states import CLOCK, VELOCITY
from gnss_stf.positioning.records import USED, Stretch

_IN_MEMORY_BYTES = 1 << 23


class StaticHold:
    """Holds smoothed stretches in a temporary file until the log ends.

    The position is constant between restarts, so its last estimate there is the best for all.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115 (see `finish`)
        self._held = self._site = 0
        self._last: dict[int, tuple[Floats, Floats]] = {}

    def push(self, stretch: Stretch) -> None:
        """Hold the next epochs."""
        epochs = stretch.epochs
        site = self._site + np.cumsum(epochs["started"] | epochs["loosened"])
        for k in np.flatnonzero(np.diff(site, append=-1)):
            estimate = epochs["state"][k, :VELOCITY].copy(), epochs["position_covariance"][k].copy()
            self._last[int(site[k])] = estimate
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
        position_m, covariance = map(np.array, zip(*map(self._last.__getitem__, site), strict=True))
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
        epochs["state"][:, :VELOCITY], epochs["position_covariance"] = position_m, covariance
        return stretch
