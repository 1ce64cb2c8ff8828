"""IONEX files: a real one, and small ones with faults."""

import numpy as np
import pytest

from gnss_stf.errors import DataError
from gnss_stf.formats.inputs import read_parts
from gnss_stf.formats.ionex import parse_ionex
from gnss_stf.satellites.timescales import calendar_seconds
from tests.support import shared


def line(text, label):
    return f"{text:60}{label}\n"


def ionex(lons=(-180, 180, 120), heights="   450.0 450.0   0.0", kinds=("TEC", "TEC", "RMS")):
    """Return maps whose values count on from 100 times the map's number."""
    axis = "".join(f"{value:6.1f}" for value in lons)
    count = round((lons[1] - lons[0]) / lons[2]) + 1
    text = line("     1.0            IONOSPHERE MAPS     GPS", "IONEX VERSION / TYPE")
    text += line(heights, "HGT1 / HGT2 / DHGT") + line("    10.0 -10.0 -20.0", "LAT1 / LAT2 / DLAT")
    text += line(f"  {axis}", "LON1 / LON2 / DLON") + line("", "END OF HEADER")
    for number, kind in enumerate(kinds, 1):
        text += line(f"{number:6}", f"START OF {kind} MAP")
        text += line(f"  2024     3     5{number:6}     0     0", "EPOCH OF CURRENT MAP")
        for row, lat in enumerate((10, -10)):
            text += line(f"  {lat:6.1f}{axis} 450.0", "LAT/LON1/LON2/DLON/H")
            text += "".join(f"{100 * number + 10 * row + k:5}" for k in range(count)) + "\n"
        text += line(f"{number:6}", f"END OF {kind} MAP")
    return text


def parse(text):
    return parse_ionex(text.encode(), "x.inx")


def test_a_real_file():
    (path,) = shared("corrections").glob("berlin*i.gz")
    (part,), _ = read_parts([path])
    found = part.ephemerides
    (maps,) = found.tec_maps
    assert (found.warnings, maps.tecu.shape, maps.shell_height_m) == ((), (49, 71, 73), 450e3)
    assert maps.time_gps_s[0] == calendar_seconds(2016, 6, 6) + 17
    assert maps.tecu[0, -2, [0, 16, 72]] == pytest.approx([10.5, 9.1, 10.5])  # its second row


def test_axes_increase_and_rms_maps_are_not_taken():
    (maps,) = parse(ionex()).tec_maps
    assert maps.lat_deg.tolist() == [-10, 10]
    np.testing.assert_allclose(maps.tecu[:, :, 1], [[11.1, 10.1], [21.1, 20.1]])


def test_an_open_global_grid_is_closed():
    (maps,) = parse(ionex((0, 240, 120))).tec_maps
    assert maps.lon_deg.tolist() == [0, 120, 240, 360]
    np.testing.assert_allclose(maps.tecu[0, 1], [10, 10.1, 10.2, 10])


def test_missing_values_a_maps_own_exponent_and_decimal_commas():
    text = ionex().replace("  101", " 9999").replace(".", ",")
    text = text.replace(
        "  2024     3     5     2", line("    -2", "EXPONENT") + "  2024     3     5     2"
    )
    np.testing.assert_allclose(parse(text).tec_maps[0].tecu[:, 1, :2], [[10, np.nan], [2, 2.01]])


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: text.index("  211")],
        lambda text: text.replace("  211", ""),
        lambda text: text.replace("  211", "  2#1"),
    ],
)
def test_a_damaged_map_costs_only_itself(damage):
    found = parse(damage(ionex()))
    assert len(found.tec_maps[0].time_gps_s) == 1
    assert found.warnings[0].startswith("x.inx, line 13: skipped 1 cut or damaged ionosphere map;")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ionex()[:200], "ends within its header"),
        (ionex(kinds=()), "no whole ionosphere map"),
        (ionex(heights="   200.0 800.0  50.0"), "no single shell"),
        (ionex().replace("-20.0", "  0.0"), "LAT1 / LAT2 / DLAT"),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_cause(text, cause):
    with pytest.raises(DataError, match=f"x.inx.*{cause}"):
        parse(text)
