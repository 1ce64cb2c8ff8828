"""Group delays, health and frequencies, band by band."""

from dataclasses import replace

import numpy as np
import pytest

from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.bands import group_delays_m, unhealthy_bands
from gnss_stf.satellites.observations import GLONASS
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS as C
from gnss_stf.satellites.states import IMPOSSIBLE, UNHEALTHY, UNSUPPORTED, USABLE
from tests.satellites.helpers import ESBC, changed, first, observe, of, pooled, public, sample

FNAV = {col.DATA_SOURCE: 258}


@pytest.mark.parametrize(
    ("name", "message", "band", "delay_ns"),
    [
        ("G", {}, 1, 10),
        ("G", {}, 2, 10 * (77 / 60) ** 2),
        ("E", {}, 1, 20),
        ("E", {}, 7, 20 * (154 / 118) ** 2),
        ("E", FNAV, 1, 10),
        ("E", FNAV, 5, 10 * (154 / 115) ** 2),
        ("C06", {}, 2, 10),
        ("C06", {}, 7, 20),
        ("C06", {}, 6, 0),
        ("R", {}, 1, 0),
    ],
)
def test_group_delays_follow_the_interface_documents(name, message, band, delay_ns):
    record = changed(first(sample(), name), {col.DELAY_1: 1e-8, col.DELAY_2: 2e-8, **message})
    assert observe(record, band=band).group_delay_m[0] == pytest.approx(1e-9 * C * delay_ns)


def test_galileos_two_messages_are_both_kept_and_agree_on_the_e1_clock():
    galileo = of(public(ESBC), "E")
    assert len(galileo) == 1602
    assert 0.4 < galileo.is_fnav.mean() < 0.6
    gaps_m = []
    for prn in np.unique(galileo.prn):
        own = of(galileo, f"E{prn}")
        inav, fnav = own.subset(~own.is_fnav), own.subset(own.is_fnav)
        _, i, f = np.intersect1d(inav.toe_gps_s, fnav.toe_gps_s, return_indices=True)
        one, two = (C * it.values[:, col.AF0] - group_delays_m(it)[:, 1] for it in (inav, fnav))
        gaps_m += list(one[i] - two[f])
    assert np.sqrt(np.mean(np.square(gaps_m))) < 0.15


def test_inav_serves_unless_fnav_is_much_fresher():
    inav = of(sample(), "E").subset([0])
    fnav = changed(inav, {**FNAV, col.DELAY_1: 3e-8})
    assert observe(pooled(fnav, inav)).record.tolist() == [1]
    later = replace(fnav, toe_gps_s=fnav.toe_gps_s + 7200)
    states = observe(pooled(inav, later), [0, 7200])
    assert states.record.tolist() == [0, 1]
    assert states.group_delay_m == pytest.approx([C * inav.values[0, col.DELAY_2], C * 3e-8])


@pytest.mark.parametrize(
    ("name", "columns", "band", "status"),
    [
        ("G", {col.HEALTH: 1}, 1, UNHEALTHY),
        ("C", {col.HEALTH: 1}, 2, UNHEALTHY),
        ("R", {col.GLONASS_HEALTH: 1}, 1, UNHEALTHY),
        ("E", {col.HEALTH: 0o300}, 1, USABLE),
        ("E", {col.HEALTH: 0o300}, 7, UNHEALTHY),
        ("E", {col.HEALTH: 0o001}, 1, UNHEALTHY),
        ("E", {col.ACCURACY: -1}, 1, UNHEALTHY),
        ("J", {col.HEALTH: 1}, 1, USABLE),
        ("J", {col.HEALTH: 4}, 1, USABLE),
        ("J", {col.HEALTH: 4}, 5, UNHEALTHY),
        ("J", {col.HEALTH: 62}, 1, UNHEALTHY),
        ("G", {}, 7, UNSUPPORTED),
        ("R", {}, 3, UNSUPPORTED),
    ],
)
def test_health_is_that_of_the_signal_used(name, columns, band, status):
    assert observe(changed(first(sample(), name), columns), band=band).status.tolist() == [status]


def test_e5a_hears_the_warning_of_fnav_while_inav_serves():
    inav = first(sample(), "E")
    both = pooled(inav, changed(inav, {**FNAV, col.HEALTH: 0o030}))
    assert [observe(both, band=band).status[0] for band in (1, 5)] == [USABLE, UNHEALTHY]


def test_a_real_qzss_warning_is_heeded():
    qzss = of(public("pairs/gsi3034*/*.21P"), "J")
    warned = qzss.values[:, col.HEALTH] == 62
    assert warned.any()
    np.testing.assert_array_equal(unhealthy_bands(qzss)[:, 1], warned)


@pytest.mark.parametrize(
    ("in_record", "in_header", "channel"),
    [(-4, None, -4), (np.nan, 5, 5), (0, 5, 5), (252, None, -4), (np.nan, None, None)],
)
def test_a_glonass_channel_comes_from_either_file(in_record, in_header, channel):
    record = changed(first(sample(), "R"), {col.GLONASS_CHANNEL: in_record})
    header = {} if in_header is None else {int(record.prn[0]): in_header}
    states = observe(record, glonass_channels=header)
    assert states.status[0] == USABLE
    assert states.frequency_known[0] == (channel is not None)
    assert states.frequency_hz[0] == 1602e6 + 562_500 * (channel or 0)


def test_channel_0_in_every_record_means_unknown():
    records = changed(sample().subset(sample().system == GLONASS), {col.GLONASS_CHANNEL: 0})
    assert not observe(records).frequency_known[0]


@pytest.mark.parametrize("code_m", [1e12, -1e300, np.inf, np.nan])
def test_a_range_of_impossible_length_is_dropped(code_m):
    assert observe(first(sample(), "R"), code_m=code_m).status.tolist() == [IMPOSSIBLE]
