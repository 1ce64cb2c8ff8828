from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.orbits import broadcast_states
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS as C
from tests.satellites.helpers import ESBC, changed, first, observe, of, public, sample
from tests.satellites.precise import differences, summary


def at(ephemerides, since_toe_s):
    times_s = np.atleast_1d(since_toe_s).astype(float)
    return broadcast_states(ephemerides, np.zeros(len(times_s), int), times_s)


@pytest.mark.parametrize(
    ("product", "group", "orbit_m", "worst_m", "clock_m"),
    [
        ("IAC", "G", 2, 5, 1),
        ("IAC", "R", 4, 8, 3),
        ("IAC", "E", 1.2, 2, 0.2),
        ("IAC", "C", 2.5, 7, 2.5),
        ("IAC", "C GEO", 17, 20, 9),
        ("IAC", "J", 2.5, 4, 0.5),
        ("CNES", "G", 2, 5, 1),
        ("CNES", "R", 4, 8, 3),
        ("CNES", "E", 1.2, 2, 0.2),
        ("CODE", "G", 2, 5, 1),
        ("CODE", "E", 1.2, 2, 0.2),
        ("CODE", "J", 2.5, 5, 0.5),
    ],
)
def test_orbits_and_clocks_agree_with_precise_ones(product, group, orbit_m, worst_m, clock_m):
    """A wrong leap second, BeiDou offset or GEO rotation would be kilometres off."""
    table = differences(product)
    found = summary(table[table.fresh]).loc[group]
    assert found.points > 50
    assert found.orbit_m < orbit_m
    assert found.worst_orbit_m < worst_m
    assert found.radial_m < 2.5
    assert found.clock_m < clock_m


@pytest.mark.parametrize("product", ["IAC", "CODE"])
def test_no_record_is_used_so_long_that_its_orbit_is_30_m_off(product):
    assert differences(product).orbit_m.max() < 30


@pytest.mark.parametrize("name", ["G07", "R05", "E01", "E14", "C05", "C08", "C20", "J02"])
def test_velocity_and_drift_are_the_derivatives_of_position_and_clock(name):
    record = changed(first(public(ESBC), name), {col.AF2: 1e-18})
    times_s = np.linspace(-3000, 3000, 47)
    before, now, after = (at(record, times_s + shift_s) for shift_s in (-0.05, 0, 0.05))
    np.testing.assert_allclose(now[1], (after[0] - before[0]) / 0.1, rtol=0, atol=2e-5)
    np.testing.assert_allclose(now[3], (after[2] - before[2]) / 0.1, rtol=0, atol=1e-8)


@pytest.mark.parametrize("eccentricity", [0.0, 0.02, 0.16, 0.25])
def test_keplers_equation_is_solved_to_a_tenth_of_a_millimetre(eccentricity):
    plain = dict.fromkeys([col.CRS, col.CRC, col.DELTA_N], 0.0)
    record = changed(first(sample(), "G"), {**plain, col.ECCENTRICITY: eccentricity, col.M0: 3.0})
    axis_m, times_s = record.values[0, col.SQRT_A] ** 2, np.linspace(-22_000, 22_000, 301)
    anomalies = [
        brentq(lambda e, m: e - eccentricity * np.sin(e) - m, -1, 7, mean, xtol=1e-14)
        for mean in 3.0 + np.sqrt(3.986005e14 / axis_m**3) * times_s
    ]
    radius_m = np.linalg.norm(at(record, times_s)[0], axis=1)
    assert np.abs(radius_m - axis_m * (1 - eccentricity * np.cos(anomalies))).max() < 1e-4


@pytest.mark.parametrize("time_s", [-3600.0, -61.0, 0.0, 899.0, 3600.0])
def test_glonass_agrees_with_an_adaptive_integrator(time_s):
    record = first(public(ESBC), "R05")
    position, velocity, lunisolar = 1e3 * record.values[0, 3:15].reshape(3, 4).T[:3]
    spin = np.array([0, 0, 7.292115e-5])

    def slope(_, state):
        r, v = state[:3], state[3:]
        size = np.linalg.norm(r)
        zonal = 1.5 * 1.08262575e-3 * (6_378_136 / size) ** 2 * ([1, 1, 3] - 5 * (r[2] / size) ** 2)
        gravity = -3.986004418e14 * r / size**3 * (1 + zonal)
        return [*v, *gravity - np.cross(spin, 2 * v + np.cross(spin, r)) + lunisolar]

    path = solve_ivp(slope, (0, time_s), [*position, *velocity], "DOP853", rtol=1e-13, atol=1e-9)
    assert np.linalg.norm(at(record, time_s)[0][0] - path.y[:3, -1]) < 0.03


@pytest.mark.parametrize("name", ["C01", "C05", "C59", "C60"])
def test_beidous_geostationary_satellites_stand_still_over_the_equator(name):
    record = first(public("nav/BRD400DLR*"), name)
    position_m, velocity_mps, *_ = at(record, np.linspace(-3600, 3600, 5))
    assert np.abs(position_m[:, 2]).max() < 42_164e3 * np.sin(np.radians(2.5))
    assert np.abs(velocity_mps).max() < 130


@pytest.mark.parametrize(("name", "prn"), [("C05", 6), ("C05", 58), ("C20", 5), ("C08", 59)])
def test_the_orbit_decides_on_the_geostationary_rotation_and_not_the_number(name, prn):
    record = first(public(ESBC), name)
    renamed = replace(record, prn=np.array([prn], np.uint8))
    np.testing.assert_array_equal(at(renamed, 900)[0], at(record, 900)[0])


def test_the_clock_counts_from_toc_and_not_from_toe():
    terms = {col.AF0: 1e-4, col.AF1: 1e-10, col.AF2: 1e-15, col.ECCENTRICITY: 0.0}
    record = first(sample(), "G")
    record = changed(record, terms, toc_gps_s=record.toe_gps_s - 1000)
    assert at(record, 200)[2][0] == pytest.approx(C * (1e-4 + 1200e-10 + 1200**2 * 1e-15), abs=1e-6)


def test_the_orbit_is_taken_at_the_transmission_time_less_the_satellites_clock():
    record = changed(first(sample(), "G"), {col.AF0: 9e-4, col.AF1: 0.0})
    states = observe(record, 100.0, code_m=0.07 * C)
    assert np.abs(states.position_ecef_m - at(record, 100 - 0.07 - 9e-4)[0]).max() < 1e-5


def test_a_result_does_not_depend_on_what_else_is_evaluated():
    ephemerides = of(sample(), "R"), of(sample(), "C")
    rng = np.random.default_rng(0)
    for own in ephemerides:
        record, times_s = rng.integers(-1, len(own), 20_000), rng.uniform(-3600, 3600, 20_000)
        whole = broadcast_states(own, record, times_s)
        assert np.isnan(whole[0][record < 0]).all()
        for rows in (rng.choice(20_000, count) for count in (1, 3, 17, 9001)):
            part = broadcast_states(own, record[rows], times_s[rows])
            for few, many in zip(part, whole, strict=True):
                np.testing.assert_array_equal(few, many[rows])
