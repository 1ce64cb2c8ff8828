"""The geoid against GDAL's, and at the edges of its table."""

import subprocess

import numpy as np
import pytest

from gnss_stf.satellites.geoid import separation_m
from tests.support import program


def test_it_agrees_with_gdal_everywhere():
    anywhere = np.random.default_rng(1).uniform([-90, -180], [90, 180], (5000, 2))
    lats = [-90, -89.9, -10.001, -10, 0, 35.67, 79.999, 80, 89.9, 90]
    edges = [(lat, lon) for lat in lats for lon in (-180, -179.9, -0.1, 0, 179.75, 179.9, 180)]
    lat_deg, lon_deg = np.vstack([anywhere, edges]).T
    done = subprocess.run(
        [program("gdaltransform"), "-s_srs", "EPSG:4326+5773", "-t_srs", "EPSG:4979"],
        input="".join(f"{lon} {lat} 0\n" for lat, lon in zip(lat_deg, lon_deg, strict=True)),
        capture_output=True, text=True, check=True,
    )  # fmt: skip
    expected_m = np.loadtxt(done.stdout.splitlines())[:, 2]
    if not expected_m.any():
        pytest.skip("needs PROJ's grid of EGM96, which is not installed")
    np.testing.assert_allclose(separation_m(lat_deg, lon_deg), expected_m, 0, 0.026)


def test_longitudes_wrap_and_a_pole_has_one_height():
    lon_deg = np.array([-180.00000000000003, 180, 540, -180])
    assert np.ptp(separation_m(-17, lon_deg)) < 1e-9
    assert np.ptp(separation_m([[90], [-90]], np.arange(360)), axis=1).max() < 1e-9


def test_shapes_and_places_that_do_not_exist():
    assert separation_m(35.67, 139.76).shape == ()
    assert separation_m([], []).shape == (0,)
    found_m = separation_m([np.nan, 91, 0, 0], [0, 0, np.inf, 0])
    assert np.isnan(found_m).tolist() == [True, True, True, False]
