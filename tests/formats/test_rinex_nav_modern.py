"""RINEX 4's CNAV and CNV records, checked against the legacy records of the same satellites."""

import gzip
import re
from functools import cache

import numpy as np
import pytest

from gnss_stf.formats.rinex.nav import parse_navigation
from gnss_stf.satellites.observations import BEIDOU
from gnss_stf.satellites.states import MISSING, UNHEALTHY, USABLE, satellite_states
from tests.satellites.helpers import first, observe, pooled, ranges, sample
from tests.support import SAMPLE, shared

DLR, CONVERTED = "BRD400DLR_S_20230710000_01D_MN.rnx.gz", "178a_rnx.nav"
NOT_AVAILABLE = f"{-4096 * 2.0**-35:19.12e}"


@cache
def pieces(name):
    data = (shared("rinex/nav") / name).read_bytes()
    text = (gzip.decompress(data) if name.endswith("gz") else data).decode().replace("\r", "")
    return re.split(r"(?m)^(?=> )", text)


def only(name, pattern, edit=lambda record: record, most=None):
    header, *records = pieces(name)
    kept = [edit(record) for record in records if re.match(f"> EPH {pattern}", record)][:most]
    return parse_navigation("".join([header, *kept]).encode(), name)


def with_field(line, field, text):
    def edit(record):
        lines, at = record.split("\n"), 4 + 19 * field
        lines[line + 1] = lines[line + 1][:at] + f"{text:>19}" + lines[line + 1][at + 19 :]
        return "\n".join(lines)

    return edit


@pytest.mark.parametrize(
    ("name", "modern", "legacy", "band"),
    [
        (DLR, "G.. CNAV", "G.. LNAV", 1),
        (DLR, "J.. CNAV", "J.. LNAV", 1),
        (DLR, "J.. CNV2", "J.. LNAV", 1),
        (DLR, "C.. CNV1", "C.. D1", 2),
        (DLR, "C.. CNV2", "C.. D1", 2),
        (CONVERTED, "C.. CNV3", "C.. D[12]", 6),
    ],
)
def test_a_modern_message_alone_gives_the_legacy_orbit_and_clock(name, modern, legacy, band):
    new, old = only(name, modern), only(name, legacy)
    assert new.is_modern.all()
    assert not new.warnings
    orbits_m, clocks_m = [], []
    for prn in np.unique(new.prn)[:8]:
        seen = ranges(new.system[0], prn, np.unique(new.toe_gps_s[new.prn == prn]) + 1500, band)
        one, two = (satellite_states(seen, own) for own in (new, old))
        both = (one.status == USABLE) & (two.status == USABLE) & ~two.aged
        orbits_m += list(np.linalg.norm(one.position_ecef_m - two.position_ecef_m, axis=1)[both])
        clocks_m += list((one.clock_m - one.group_delay_m - two.clock_m + two.group_delay_m)[both])
    assert len(orbits_m) > 4
    assert np.median(orbits_m) < 0.7  # without the rates it is metres
    assert np.median(np.abs(clocks_m)) < 1.2


def test_a_modern_record_serves_only_where_no_legacy_one_is_in_its_fit():
    legacy, modern = first(only(DLR, "G01 LNAV"), "G"), only(DLR, "G01 CNAV")
    both = pooled(legacy, modern)
    assert both.is_modern[observe(both, [0, 5400, 9000, 40_000]).record].tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(("line", "field"), [(6, 2), (7, 3)])
def test_a_delay_that_is_not_available_is_no_delay_of_36_m(line, field):
    record = only(DLR, "G01 CNAV", with_field(line, field, NOT_AVAILABLE), 1)
    assert [abs(observe(record, band=band).group_delay_m[0]) < 2 for band in (1, 5)] == [True] * 2


@pytest.mark.parametrize(
    ("pattern", "line", "field", "value"),
    [("G01 CNAV", 6, 1, 4), ("G01 CNAV", 6, 0, 15), ("G01 CNAV", 6, 0, -16), ("C19 CNV1", 8, 1, 1)],
)
def test_modern_health_and_accuracy_are_heeded(pattern, line, field, value):
    assert observe(only(DLR, pattern, most=1)).status[0] == USABLE
    record = only(DLR, pattern, with_field(line, field, f"{value:.12e}"), 1)
    assert observe(record).status[0] == UNHEALTHY


def test_b2bs_message_does_not_serve_b1_whose_delay_it_lacks():
    record = only(CONVERTED, "C[23]. CNV3", most=1)
    assert record.system[0] == BEIDOU
    assert [observe(record, band=band).status[0] for band in (2, 7)] == [MISSING, USABLE]


def test_a_cut_modern_record_is_counted_as_damaged():
    found = only(DLR, "G01 CNAV", lambda record: record[:400] + "\n", 2)
    assert (len(found), found.dropped) == (0, {"damaged navigation records": 2})


def test_decimal_commas_change_nothing():
    text = re.sub(rb"\.(?=\d)", b",", (SAMPLE / "rover.nav").read_bytes())
    found = parse_navigation(text, "commas.nav")
    np.testing.assert_array_equal(found.values, sample().values)
    np.testing.assert_array_equal(found.klobuchar, sample().klobuchar)
