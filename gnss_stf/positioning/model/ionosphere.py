"""The ionosphere: a prior model, and three states of a tilted thin shell for what that misses.

Only the differences between bands observe the states. In a street, low satellites' reflections
look like more ionosphere, so a single range must not: see `add_states`.
"""

import math

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.estimation import sites
from gnss_stf.measurements.records import Signal
from gnss_stf.positioning.equations import add_term, modelled
from gnss_stf.positioning.model import noise
from gnss_stf.positioning.model.noise import NEPER_PER_DB
from gnss_stf.positioning.model.settings import Settings
from gnss_stf.positioning.model.states import IONOSPHERE
from gnss_stf.positioning.records import Belief, Epoch, Equation, Outcome, Sky, Stretch
from gnss_stf.records import Table
from gnss_stf.satellites.atmosphere import klobuchar_l1_m
from gnss_stf.satellites.ionosphere.shell import EARTH_RADIUS_M, SHELL_HEIGHT_M
from gnss_stf.satellites.observations import GLONASS

_SHELL_RADIUS_M = EARTH_RADIUS_M + SHELL_HEIGHT_M
_SHELL_RATIO = EARTH_RADIUS_M / _SHELL_RADIUS_M
_GRADIENT_UNIT_M = 1e6
# Over a usual sky, the obliquity is about 2.45 − 1.5·sin(elevation), and the obliquity times the
# distance to the pierce point about 1,400 km × cos(elevation).
_AS_CLOCK, _AS_HEIGHT, _AS_SHIFT_M = 2.45, 1.5, 1.4e6

_BANDS_NU, _LEAST_STREET = 3.0, 0.07

Triple = tuple[float, float, float]
Shell = tuple[float, float, float, float]
"""One unit of the vertical state in m, and of a gradient in m/m; the obliquity; and the distance
along the shell to the pierce point, over cos(elevation)."""


@subroutine
def slant_m(
    sky: Sky,
    gps_time_s: float,
    lat_rad: float,
    lon_rad: float,
    azimuth_rad: float,
    elevation_rad: float,
) -> tuple[float, Shell]:
    """Return the prior's delay at L1, and how the signal crosses the shell."""
    elevation_rad = max(elevation_rad, 0.0)
    cosine = max(math.cos(elevation_rad), 1e-9)
    obliquity = 1.0 / math.sqrt(1.0 - (_SHELL_RATIO * cosine) ** 2)
    reach_m = _SHELL_RADIUS_M * (0.5 * math.pi - elevation_rad - math.asin(_SHELL_RATIO * cosine))

    # Interpolate in time, azimuth and the root of the elevation.
    period_s = sky.nodes[1].gps_time_s - sky.nodes[0].gps_time_s
    rows, columns = sky.nodes[0].vertical_m.shape
    around = (azimuth_rad / (2 * math.pi) + 0.5) * (rows - 1)
    upward = math.sqrt(elevation_rad / (0.5 * math.pi)) * (columns - 1)
    i, j = min(max(int(around), 0), rows - 2), min(max(int(upward), 0), columns - 2)
    delay_m = vertical_m = gradient = 0.0
    for k in range(2):
        node = sky.nodes[k]
        part = 1.0 - abs(gps_time_s - node.gps_time_s) / period_s
        vertical_m += part * node.vertical_sd_m
        gradient += part * node.gradient_sd / _GRADIENT_UNIT_M
        for a in range(i, i + 2):
            for b in range(j, j + 2):
                weight = (1.0 - abs(around - a)) * (1.0 - abs(upward - b))
                delay_m += part * weight * obliquity * node.vertical_m[a, b]
    if len(sky.klobuchar):
        delay_m = klobuchar_l1_m(
            sky.klobuchar, gps_time_s, lat_rad, lon_rad, azimuth_rad, elevation_rad
        )
    return delay_m, (vertical_m, gradient, obliquity, reach_m / cosine)


@subroutine
def add_states(
    equation: Equation,
    signal: Signal,
    outcome: Outcome,
    shell: Shell,
    towards: Triple,
    baseline_m: Triple,
    mean: Floats,
) -> None:
    """Correct a range for the states' present estimate, and give it their coefficients.

    These are the part of the true ones that a shift of position and clock can make. So the
    position follows the states and carries their uncertainty, but no range can tell them apart.
    """
    vertical_m, gradient, obliquity, reach_m = shell
    (east, north, up), slope = towards, gradient * obliquity
    exact_m = vertical_m * obliquity, slope * reach_m * north, slope * reach_m * east
    tilt_m = gradient * _AS_SHIFT_M
    alike_m = vertical_m * (_AS_CLOCK - _AS_HEIGHT * up), tilt_m * north, tilt_m * east
    if not math.isnan(signal.correction_age_s):  # a base leaves what changes over the baseline
        exact_m = 0.0, slope * baseline_m[1], slope * baseline_m[0]
        slope = gradient * (_AS_CLOCK - _AS_HEIGHT * up)
        alike_m = 0.0, slope * baseline_m[1], slope * baseline_m[0]
    for axis in range(3):
        outcome.ionosphere_m[axis] = exact_m[axis] * signal.dispersion
        equation.value -= outcome.ionosphere_m[axis] * mean[IONOSPHERE + axis]
        add_term(equation, IONOSPHERE + axis, alike_m[axis])


@subroutine
def difference_bands(
    epoch: Epoch,
    stretch: Stretch,
    belief: Belief,
    ranges: Table[Equation],
    equations: Table[Equation],
    settings: Settings,
) -> int:
    """Fill an equation for each further band less its satellite's first, and count them."""
    count, first, chosen, prior = 0, 0, settings.ionosphere, belief.prior_mean
    # In a street the differences err alike for long; under open sky each few metres renew them.
    street = max(1.0 - belief.learned[0].direct_fraction, _LEAST_STREET)
    distance_m = chosen.bands_distance_m * street
    for i in range(1, len(ranges)):
        one, other = ranges[first], ranges[i]
        first_signal, signal = stretch.signals[one.signal], stretch.signals[other.signal]
        if signal.satellite != first_signal.satellite:
            first = i
            continue
        corrected = not (
            math.isnan(signal.correction_age_s) and math.isnan(first_signal.correction_age_s)
        )
        if signal.system == GLONASS or corrected:  # each GLONASS channel has a bias of its own
            continue
        equation, near, far = (
            equations[count],
            stretch.outcomes[one.signal],
            stretch.outcomes[other.signal],
        )
        count += 1
        equation.signal, equation.terms = other.signal, 0
        for axis in range(3):
            add_term(equation, IONOSPHERE + axis, far.ionosphere_m[axis] - near.ionosphere_m[axis])
        for row, sign in ((one.type_row, -1.0), (other.type_row, 1.0)):
            bias = belief.types[row].bias
            if bias:
                add_term(equation, bias, sign)
        innovation_m = other.measured - modelled(other, prior) - one.measured + modelled(one, prior)
        equation.measured = innovation_m + modelled(equation, prior)
        deficit = max(near.deficit_db, far.deficit_db) * NEPER_PER_DB
        lasting_m = chosen.bands_sigma_m * math.exp(chosen.bands_slope * deficit)
        equation.sigma = math.sqrt(lasting_m**2 + near.white_m**2 + far.white_m**2)
        equation.delta, equation.nu = 0.0, _BANDS_NU
        channel = belief.channels[signal.channel]
        equation.exponent = noise.renewal(epoch, channel, chosen.bands_time_s, distance_m)
        sites.start(equation)
    return count
