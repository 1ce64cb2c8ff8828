"""Tabulates the prior model of the ionosphere over the receiver, for the compiled loop."""

import numpy as np

from gnss_stf.arrays import Floats
from gnss_stf.config import Config
from gnss_stf.measurements.records import Measurements
from gnss_stf.positioning.records import Sky, SkyNode
from gnss_stf.records import Table, stack, table
from gnss_stf.satellites.atmosphere import klobuchar_coefficients
from gnss_stf.satellites.geometry import geodetic_from_ecef
from gnss_stf.satellites.ionosphere import prior
from gnss_stf.satellites.ionosphere.shell import obliquity

PERIOD_S = 600.0
"""The table has a node at each multiple of this. The models change over hours."""
_FAR_M = 1e5


class SkyTable:
    """Holds the two nodes around the present time, each worked out where the receiver then was."""

    def __init__(self, config: Config) -> None:
        self._settings = config.ionosphere
        self._nodes: Table[SkyNode] = table(SkyNode, 2)
        self._nodes["gps_time_s"] = np.nan
        self._place_ecef_m, self._first_tag_s = np.zeros(3), np.nan
        self.notes: dict[str, None] = {}

    def empty(self) -> Sky:
        """Return a sky with no satellites, which tells the compiler the types."""
        return Sky(np.zeros((0, 3)), np.zeros((0, 3)), self._nodes, np.zeros(0), np.zeros(0))

    def sky(self, block: Measurements, position_ecef_m: Floats, anew: bool = False) -> Sky:
        """Return the sky of a block that lies within one period. `anew` follows a restart."""
        start_s = block.tag_gps_s[0] // PERIOD_S * PERIOD_S
        self._first_tag_s = np.fmin(self._first_tag_s, block.tag_gps_s[0])
        earlier_s, later_s = self._nodes["gps_time_s"]
        moved = anew and np.linalg.norm(position_ecef_m - self._place_ecef_m) > _FAR_M
        if earlier_s != start_s or moved:
            self._place_ecef_m = position_ecef_m.copy()
            # The shared node keeps the delay continuous, which time-differenced phase needs.
            shared = later_s == start_s and not moved
            first = self._nodes[1:] if shared else self._node(block, start_s)
            self._nodes = stack([first, self._node(block, start_s + PERIOD_S)])
        klobuchar = np.zeros(0)
        if self._settings.model == "klobuchar":
            klobuchar = klobuchar_coefficients(block.ephemerides, self._first_tag_s)[0]
        base_ecef_m = np.zeros(0) if block.base_ecef_m is None else np.array(block.base_ecef_m)
        return Sky(
            block.satellite_position_ecef_m,
            block.satellite_velocity_ecef_mps,
            self._nodes,
            klobuchar,
            base_ecef_m,
        )

    def _node(self, block: Measurements, gps_time_s: float) -> Table[SkyNode]:
        node = table(SkyNode, 1)
        node["gps_time_s"] = gps_time_s
        if self._settings.model == "klobuchar" and not self._settings.uncertainty:
            return node
        lat_rad, lon_rad, height_m = geodetic_from_ecef(*self._place_ecef_m.tolist())
        model = prior(block.ephemerides, gps_time_s, lat_rad, lon_rad)
        around, upward = node["vertical_m"].shape[1:]
        azimuth_rad, elevation_rad = np.meshgrid(
            np.linspace(-np.pi, np.pi, around),
            np.linspace(0, 1, upward) ** 2 * np.pi / 2,
            indexing="ij",
        )
        slant_m = model.slant_l1_m(
            gps_time_s, lat_rad, lon_rad, height_m, azimuth_rad, elevation_rad
        )
        node["vertical_m"] = slant_m / obliquity(elevation_rad)
        node["vertical_sd_m"] = self._settings.uncertainty * model.vertical_sd_m
        node["gradient_sd"] = self._settings.uncertainty * model.gradient_sd
        if model.warning and self._settings.model != "klobuchar":
            self.notes[model.warning] = None
        return node
