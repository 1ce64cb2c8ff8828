"""The ionosphere's prior and its parts."""

import math
from dataclasses import replace

import numpy as np
import pymap3d
import pytest

from gnss_stf.satellites.atmosphere import FALLBACK_KLOBUCHAR, klobuchar_l1_m
from gnss_stf.satellites.ephemerides import TecMaps, without_records
from gnss_stf.satellites.ionosphere import climatology, klobuchar, ntcm, prior, shell, solar
from gnss_stf.satellites.observations import BEIDOU, GPS, QZSS
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS as C
from gnss_stf.satellites.timescales import DAY_S, calendar_seconds, gps_from_utc
from tests.satellites.helpers import pooled, public

HIGH, MEDIUM = (236.831641, -0.39362878, 0.00402826613), (121.129893, 0.351254133, 0.0134635348)
TOKYO, PARIS = np.radians([35.7, 139.7]), np.radians([48.9, 2.3])
NOON_S = calendar_seconds(2024, 3, 5, 3)  # in Tokyo, near the Sun's maximum
SKY = np.meshgrid(np.radians(np.arange(0, 360, 30)), np.radians([-5, 0, 10, 30, 60, 90]))


def zenith_m(found, time_s, place):
    return float(found.slant_l1_m(time_s, *place, 0.0, 0.0, np.pi / 2))


def sets(*systems, time_s=NOON_S):
    return without_records(
        klobuchar=np.array([[own, time_s, *FALLBACK_KLOBUCHAR] for own in systems])
    )


def flat_map(tecu, lat_deg=(-87.5, 87.5), lon_deg=(-180, 180)):
    axes = (np.array(axis, float) for axis in ((NOON_S, NOON_S + 7200), lat_deg, lon_deg))
    return without_records(tec_maps=(TecMaps("map.inx", *axes, np.full((2, 2, 2), tecu), 450e3),))


# From the validation tables of the EU's "NTCM G Ionospheric Model Description", for day 105.
@pytest.mark.parametrize(
    ("terms", "hour", "receiver", "satellite", "tecu"),
    [
        (HIGH, 0, (82.49, -62.34, 78.11), (54.29, 8.23, 20281546.18), 33.7567),
        (HIGH, 20, (82.49, -62.34, 78.11), (24.28, -52.46, 19831557.96), 87.9216),
        (HIGH, 12, (5.25, -52.81, -25.76), (-40.74, -102.83, 20153844.84), 194.4159),
        (HIGH, 20, (5.25, -52.81, -25.76), (44.72, 10.94, 20450566.19), 252.0204),
        (MEDIUM, 8, (-3.00, 40.19, -23.32), (-19.55, 7.14, 20226657.34), 98.5299),
        (MEDIUM, 20, (-31.80, 115.89, 12.78), (-31.56, 131.65, 20066111.12), 7.5508),
    ],
)
def test_ntcm_g_gives_the_published_values(terms, hour, receiver, satellite, tecu):
    time_s = float(gps_from_utc(calendar_seconds(2021, 4, 15, hour)))
    direction = np.radians(pymap3d.geodetic2aer(*satellite, *receiver)[:2])
    found_m = ntcm.slant_l1_m(
        ntcm.ionisation_sfu(*terms), time_s, *np.radians(receiver[:2]), *direction
    )
    assert found_m / shell.L1_M_PER_TECU == pytest.approx(tecu, abs=2e-3)


def test_the_climatology_follows_nequick_g():
    """The values are of the Joint Research Centre's implementation, at 120 sfu along 115° E."""
    time_s = calendar_seconds(2021, 4, 15, 6)
    lat_rad = np.radians([-40, -20, -5, 8, 20, 30, 45, 60])
    expected = [26.9, 53.8, 83.8, 49.2, 92.0, 67.3, 31.0, 23.5]
    found = climatology.vertical_tecu(
        climatology.terms(120, time_s), time_s, lat_rad, np.radians(np.full(8, 115))
    )
    np.testing.assert_allclose(found, expected, rtol=0.2)


def test_klobuchar_for_arrays_is_the_scalar_routine():
    terms, azimuth, elevation = np.array(FALLBACK_KLOBUCHAR), SKY[0].ravel(), SKY[1].ravel().clip(0)
    for time_s in NOON_S + 3600 * np.array([0, 7, 14]):
        expected = [
            klobuchar_l1_m(terms, time_s, *TOKYO, *to)
            for to in zip(azimuth, elevation, strict=True)
        ]
        found = klobuchar.gps_l1_m(terms, time_s, *TOKYO, azimuth, elevation)
        np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize(("local_hour", "day_share"), [(14, 1), (18, 0.5), (2, 0)])
def test_beidous_model_is_a_cosine_in_local_time_and_a_cubic_in_latitude(local_hour, day_share):
    terms = np.array([1e-8, 6e-8, 0, 0, 86_400, 0, 0, 0])
    time_s = (local_hour - 8) * 3600 + 14
    found_m = klobuchar.beidou_l1_m(terms, time_s, *np.radians([30, 120, 0, 90]))
    assert found_m == pytest.approx(C * (5e-9 + 2e-8 * day_share) * (1561.098 / 1575.42) ** 2)


@pytest.mark.parametrize("lat_deg", [-90, 0, 35, 88])
def test_the_pierce_point_lies_on_the_line_of_sight_even_over_a_pole(lat_deg):
    azimuth, elevation = SKY[0][2:5], SKY[1][2:5]
    sphere = pymap3d.Ellipsoid(shell.EARTH_RADIUS_M, shell.EARTH_RADIUS_M)
    pierced = shell.pierce_point(math.radians(lat_deg), 1.0, azimuth, elevation)
    seen = pymap3d.geodetic2aer(
        *pierced, shell.SHELL_HEIGHT_M, math.radians(lat_deg), 1.0, 0, sphere, deg=False
    )
    np.testing.assert_allclose([np.sin(seen[0] - azimuth), seen[1] - elevation], 0, atol=1e-7)


def test_regional_sets_serve_only_in_their_region_and_on_their_day():
    given = sets(GPS, BEIDOU, QZSS)
    assert prior(given, NOON_S, *TOKYO).name.count("Klobuchar") == 3
    assert "QZSS" not in prior(given, NOON_S, *np.radians([22.3, 114.2])).name
    for time_s, place in ((NOON_S, PARIS), (NOON_S + 2 * DAY_S, TOKYO)):
        found, alone = (prior(own, time_s, *place) for own in (given, sets(GPS)))
        assert zenith_m(found, time_s, place) == zenith_m(alone, time_s, place)


def test_without_coefficients_it_follows_the_cycle_and_is_less_sure():
    quiet_s = calendar_seconds(2020, 3, 5, 3)
    quiet, active = (prior(pooled(), time_s, *TOKYO) for time_s in (quiet_s, NOON_S))
    assert zenith_m(active, NOON_S, TOKYO) > 2 * zenith_m(quiet, quiet_s, TOKYO)
    assert active.vertical_sd_m > 2 * quiet.vertical_sd_m
    assert active.vertical_sd_m > 2 * prior(pooled(), NOON_S + DAY_S * 0.6, *TOKYO).vertical_sd_m
    assert quiet.warning is None
    assert "no ionosphere coefficients" in active.warning
    level = without_records(nequick=np.array([[NOON_S, solar.ionisation_sfu(NOON_S), 0, 0]]))
    told = prior(level, NOON_S, *TOKYO)
    assert told.warning is None
    assert told.vertical_sd_m < active.vertical_sd_m
    assert told.gradient_sd < active.gradient_sd


@pytest.mark.parametrize(
    "pattern",
    ["nav/BRD400DLR*", "nav/BRDC00IGS*", "nav/ceda*", "pairs/kms3*/*MN*", "pairs/gsi3034*/*P"],
)
def test_the_cycles_level_is_near_that_which_galileo_broadcast(pattern):
    time_s, *terms = public(pattern).nequick[0]
    assert solar.ionisation_sfu(time_s) == pytest.approx(ntcm.ionisation_sfu(*terms), rel=0.2)


def test_the_cycle_goes_on_beyond_the_table():
    flux = {year: solar.flux_sfu(calendar_seconds(year, 7, 1)) for year in (1986, 1990, 2030, 2035)}
    assert max(flux[1986], flux[2030]) < 85 < 130 < min(flux[1990], flux[2035])


@pytest.mark.parametrize("terms", [(0, 0, 0), (1e9, 0, 0), (100, np.nan, 0)])
def test_impossible_coefficients_count_as_none(terms):
    given = without_records(nequick=np.array([[NOON_S, *terms]], float))
    assert "solar cycle" in prior(given, NOON_S, *TOKYO).name


def test_a_map_goes_before_the_models():
    found = prior(pooled(sets(GPS), flat_map(50.0)), NOON_S, *TOKYO)
    assert (found.name, found.warning) == ("IONEX map", None)
    assert found.vertical_sd_m < prior(sets(GPS), NOON_S, *TOKYO).vertical_sd_m
    slant_m = found.slant_l1_m(NOON_S, *TOKYO, 0.0, 1.0, np.radians([90, 30]))
    np.testing.assert_allclose(slant_m, 50 * 0.162372 * np.array([1, 1.70080]), rtol=1e-5)


def test_the_models_go_on_from_a_regional_map_and_stand_in_elsewhere():
    given = pooled(sets(GPS), flat_map(50.0, (33, 38), (137, 142)))
    assert np.isfinite(prior(given, NOON_S, *TOKYO).slant_l1_m(NOON_S, *TOKYO, 0.0, *SKY)).all()
    for time_s, place in ((NOON_S, PARIS), (NOON_S + DAY_S, TOKYO)):
        found = prior(given, time_s, *place)
        assert found.warning.startswith("map.inx: its maps (2024-03-05 03:00:00 to 05:00:00")
        assert zenith_m(found, time_s, place) == zenith_m(
            prior(sets(GPS), time_s, *place), time_s, place
        )


def test_maps_turn_with_the_sun_between_their_times():
    (flat,) = flat_map(0.0).tec_maps
    lon_deg = np.arange(-180, 181, 5.0)
    bumps = np.array([[10 + 40.0 * (lon_deg == centre)] * 2 for centre in (30, 0)])
    given = without_records(tec_maps=(replace(flat, lon_deg=lon_deg, tecu=bumps),))
    place = np.radians([0, 15])
    found_m = zenith_m(prior(given, NOON_S + 3600, *place), NOON_S + 3600, place)
    assert found_m == pytest.approx(50 * shell.L1_M_PER_TECU)


def test_the_prior_is_positive_and_finite_anywhere_at_any_date():
    rng = np.random.default_rng(0)
    for lat_deg in (-90, 90, *rng.uniform(-90, 90, 60)):
        at = rng.uniform(0, 2.5e9), math.radians(lat_deg), rng.uniform(-np.pi, np.pi)
        found = prior(sets(GPS, BEIDOU, QZSS, time_s=at[0]), *at)
        slant_m = found.slant_l1_m(*at, 100.0, *SKY)
        assert ((slant_m > 0) & (slant_m < 100)).all()
        assert 0 < found.gradient_sd < found.vertical_sd_m < 10
