"""Both models also meet RTKLIB's, in tests/simulation/test_rtklib.py."""

from dataclasses import replace

import numpy as np
import pytest

from gnss_stf.satellites import atmosphere
from gnss_stf.satellites.atmosphere import FALLBACK_KLOBUCHAR, klobuchar_coefficients
from gnss_stf.satellites.timescales import DAY_S
from tests.satellites.helpers import pooled, public, sample

klobuchar_l1_m = atmosphere.klobuchar_l1_m
zenith_m = atmosphere.zenith_troposphere_m
mapping = atmosphere.troposphere_mapping
EXAMPLE = np.array([3.82e-8, 1.49e-8, -1.79e-7, 0, 1.43e5, 0, -3.28e5, 1.13e5])


def test_the_ionosphere_gives_the_usual_worked_example():
    delay_m = klobuchar_l1_m(EXAMPLE, 593_100.0, *np.radians([40, -100, 210, 20]))
    assert delay_m == pytest.approx(23.784, abs=0.001)


def test_the_ionosphere_at_night_is_five_nanoseconds_at_the_zenith():
    assert klobuchar_l1_m(EXAMPLE, 7200.0, 0.9, 0.0, 0.0, np.pi / 2) == pytest.approx(1.5, abs=1e-3)


def test_the_ionosphere_is_bounded_at_the_poles_and_below_the_horizon():
    for lat, azimuth, elevation in np.radians([(90, 0, 0), (-90, 180, -19.8), (0, 0, -90)]):
        assert 1 < klobuchar_l1_m(EXAMPLE, 50_400.0, lat, 0.0, azimuth, elevation) < 60


def integrated_delay_m(start_m, elevation_deg):
    """Sum the refractivity (Smith and Weintraub) of a standard atmosphere along a straight ray."""
    along_m, radius_m = np.linspace(0, 5e5, 50_001), 6.371e6 + start_m
    sine = np.sin(np.radians(elevation_deg))
    height_m = np.sqrt(radius_m**2 + along_m**2 + 2 * radius_m * along_m * sine) - 6.371e6
    kelvin = 288.15 - 0.0065 * np.minimum(height_m, 11_000)
    above = np.exp(-np.maximum(height_m - 11_000, 0) * 9.80665 / (287.053 * 216.65))
    pressure_hpa = 1013.25 * (kelvin / 288.15) ** (9.80665 / (287.053 * 0.0065)) * above
    vapour_hpa = 0.7 * 6.112 * np.exp(17.62 * (kelvin - 273.15) / (kelvin - 30.03)) * above
    refractivity = 77.6 * pressure_hpa / kelvin + 3.73e5 * vapour_hpa / kelvin**2
    return 1e-6 * np.trapezoid(refractivity, along_m)


@pytest.mark.parametrize("height_m", [-400, 0, 2500, 11_000, 18_000])
@pytest.mark.parametrize("elevation_deg", [90, 30, 10])
def test_the_troposphere_agrees_with_integrated_refractivity(height_m, elevation_deg):
    delay_m = zenith_m(np.pi / 4, height_m) * mapping(np.sin(np.radians(elevation_deg)))
    assert delay_m == pytest.approx(integrated_delay_m(height_m, elevation_deg), rel=0.01)


def test_the_troposphere_is_finite_and_continuous_out_of_range():
    delays_m = [zenith_m(0.5, height_m) for height_m in np.arange(-3000, 60_000, 10.0)]
    assert -0.005 < np.diff(delays_m).min() <= np.diff(delays_m).max() <= 0
    assert zenith_m(0.5, 4e7) == 0
    assert zenith_m(0.5, -6e6) < 3
    factors = [mapping(sine) for sine in np.linspace(-1, 1, 4001)]
    assert max(factors) < 23
    assert np.abs(np.diff(factors)).max() < 0.1


def test_without_coefficients_there_is_a_fallback_and_a_warning():
    ephemerides = public("nav/BRDC00WRD*")
    coefficients, warning = klobuchar_coefficients(ephemerides, ephemerides.toe_gps_s[0])
    assert tuple(coefficients) == FALLBACK_KLOBUCHAR
    assert "Klobuchar" in warning


def test_coefficients_come_from_whichever_file_has_them():
    galileo, gps = (public(f"pairs/phone_geopp_v303/*{letter}N.rnx.gz") for letter in "EG")
    for parts in ((galileo, gps), (gps, galileo)):
        coefficients, warning = klobuchar_coefficients(pooled(*parts), galileo.toe_gps_s[500])
        np.testing.assert_array_equal(coefficients, gps.klobuchar[0, 2:])
        assert warning is None


@pytest.mark.parametrize(("scale", "age_s"), [(0, 0), (1e6, 0), (np.nan, 0), (1, 30 * DAY_S)])
def test_zero_impossible_or_old_coefficients_are_not_used(scale, age_s):
    sets = sample().klobuchar * [1, 1, *[scale] * 8]
    coefficients, warning = klobuchar_coefficients(
        replace(sample(), klobuchar=sets), sets[0, 1] + age_s
    )
    assert tuple(coefficients) == FALLBACK_KLOBUCHAR
    assert warning
