"""The colours that the page and the figures share, and what they stand for."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.evaluation.results import OWN_FIXES, Result, is_comparison
from gnss_stf.satellites.observations import SYSTEM_NAMES
from gnss_stf.track import REFLECTED_M, Residuals

INK, GREY, REFERENCE = "#1d2733", "#66727f", "#b4bcc5"
# Okabe and Ito's palette, which holds up under colour blindness.
BLUE, SKY, GREEN, ORANGE, RED, PINK = (
    "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7",
)  # fmt: skip
PURPLE, BROWN = "#7b3fb8", "#8a6237"
SYSTEM_COLOURS = dict(zip(SYSTEM_NAMES, (BLUE, RED, GREEN, ORANGE, PINK), strict=True))
BADNESS = ("#2166ac", "#5fb0dc", "#f3c545", "#f08a24", "#d7301f", "#5e0a2f")
"""From a small error to a large one."""

_METHODS = {"EKF": RED, "RTS": RED, "TVBF": ORANGE, "TVBS": ORANGE, "STVBF": GREEN, "STVBS": GREEN}
_SHADES = ("#a9c7de", "#f6c85f", "#ee7b30", "#b5285a", "#3a0c52")


@dataclass(frozen=True)
class Quantity:
    """A column of the residuals. Its classes are fixed, so that drives can be compared."""

    column: str
    label: str
    edges: tuple[float, ...]
    colours: tuple[str, ...]
    worse_when_low: bool

    def classes(self, values: Floats) -> Ints:
        """Return the index of each value's colour. NaN counts as zero."""
        return np.searchsorted(self.edges, np.nan_to_num(values))


EXCESS = Quantity("excess_path_m", "Excess path (m)", (5, REFLECTED_M, 30, 100), _SHADES, False)
# A range that fits has a weight between 1 and 1.6, or exactly 1 in the gated Kalman filter.
WEIGHT = Quantity("weight", "Weight λ", (0.1, 0.25, 0.5, 0.9), _SHADES[::-1], True)


def telling_quantity(ranges: Residuals) -> Quantity:
    """Return the excess path, or for a method that estimates none the weight."""
    return EXCESS if np.isfinite(ranges.excess_path_m).any() else WEIGHT


def track_looks(results: Sequence[Result]) -> list[tuple[str, bool]]:
    """Give each of `results.shown` a colour, and say whether its line is dashed.

    A smoother has its filter's colour, and beside smoothers the filters are dashed.
    """
    spare, looks = cycle((BLUE, GREEN, PINK, BROWN, INK, ORANGE, RED, SKY)), []
    for result in results:
        if result.name == OWN_FIXES:
            looks.append((PURPLE if is_comparison(results) else GREEN, False))
        elif is_comparison(results):
            is_dashed = result.label.endswith("F") and results[0].label.endswith("S")
            looks.append((_METHODS.get(result.label, BLUE), is_dashed))
        else:
            looks.append((next(spare), False))
    return looks
