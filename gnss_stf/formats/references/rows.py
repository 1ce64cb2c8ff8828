"""What every layout's parser is given and hands back: the options, and rows not yet checked."""

from dataclasses import dataclass, field

import numpy as np

from gnss_stf.arrays import Bools, Floats, Ints
from gnss_stf.errors import DataError, UsageError
from gnss_stf.formats.references.trajectory import MAX_GAP_S


@dataclass(frozen=True)
class ReferenceOptions:
    """What a file cannot say for itself."""

    time_scale: str | None = None
    """gps or utc. It overrides what the file says."""
    date_order: str | None = None
    """dmy or mdy, for a date such as 01/02/2024."""
    quality: tuple[str, ...] = ()
    """The quality flags to keep, as the file numbers them, or "fixed" for RTK-fixed."""
    lever_arm_m: tuple[float, float, float] | None = None
    """From the reference's point to the antenna: forward, right and up."""
    max_gap_s: float = MAX_GAP_S
    role: str = "reference"
    """Or "track". Messages name the options of the command line after it."""
    heights: str | None = None
    """ellipsoid or sea-level: what heights with no geoid separation are counted from."""

    def __post_init__(self) -> None:
        if self.time_scale not in (None, "gps", "utc"):
            raise UsageError(f"--{self.role}-time {self.time_scale}: use gps or utc")
        if self.date_order not in (None, "dmy", "mdy"):
            raise UsageError(f"--{self.role}-dates {self.date_order}: use dmy or mdy")
        if self.heights not in (None, "ellipsoid", "sea-level"):
            raise UsageError(f"--{self.role}-heights {self.heights}: use ellipsoid or sea-level")
        if not all(flag == "fixed" or flag.isdecimal() for flag in self.quality):
            raise UsageError(
                f"--reference-quality {','.join(self.quality)}: use fixed, or flags such as 4,5"
            )
        if not self.max_gap_s >= 0:
            raise UsageError(f"--max-gap {self.max_gap_s}: give 0 or more seconds")


@dataclass
class Rows:
    """A file's rows in the file's order. NaN marks a value that is absent or unreadable."""

    layout: str
    line: Ints
    time_s: Floats | None
    """Calendar seconds since 1980-01-06, in `time_scale`. None if the file has no times."""
    time_scale: str | None
    geodetic: Floats
    covariance_enu_m2: Floats | None = None
    satellites: Floats | None = None
    heading_deg: Floats | None = None
    quality: Floats | None = None
    rtk_fixed_flag: int | None = None
    """The value of `quality` that means RTK-fixed in this layout."""
    coasting: Ints | None = None
    """The indices of the rows that are dead reckoning."""
    sea_level: Bools | bool = False
    """Which heights are above sea level, with no separation given. The others are ellipsoidal."""
    is_sea_level_doubtful: bool = False
    """Whether it is the format that says so, which many writers ignore."""
    has_separation: bool = False
    """Whether the file itself says how its heights relate to the ellipsoid."""
    damaged_lines: list[int] = field(default_factory=list)
    """Lines that gave no row."""
    warnings: list[str] = field(default_factory=list)
    """Without the file's name."""


class LayoutError(DataError):
    """A parser's message, which `read` puts after the file's name."""


def covariance_from(sd_m: Floats, cross_m2: Floats) -> Floats:
    """Build matrices from the rows of three deviations, and of the terms 01, 12 and 20."""
    covariance = np.zeros((sd_m.shape[1], 3, 3))
    axis, following = [0, 1, 2], [1, 2, 0]
    covariance[:, axis, axis] = sd_m.T**2
    covariance[:, axis, following] = covariance[:, following, axis] = cross_m2.T
    return covariance
