from datetime import datetime
from importlib.resources import files

import pytest

from gnss_stf.satellites.timescales import (
    GPS_EPOCH,
    calendar_seconds,
    describe_span,
    gps_from_utc,
    leap_seconds,
    utc_from_gps,
    week_and_tow,
)


def test_every_leap_second_is_where_the_time_zone_database_has_it():
    pytest.importorskip("tzdata")
    lines = (files("tzdata") / "zoneinfo" / "leapseconds").read_text().splitlines()
    days = [" ".join(line.split()[1:4]) for line in lines if line.startswith("Leap")]
    ends_s = [(datetime.strptime(d, "%Y %b %d") - GPS_EPOCH).total_seconds() + 86_400 for d in days]
    ends_s = [end_s for end_s in ends_s if end_s > 0]
    for count, end_s in enumerate(ends_s, 1):
        assert gps_from_utc([end_s - 1, end_s]).tolist() == [end_s + count - 2, end_s + count]
        assert utc_from_gps([end_s + count - 2, end_s + count]).tolist() == [end_s - 1, end_s]
    assert leap_seconds(1e10) == len(ends_s) >= 18


@pytest.mark.parametrize(("day", "week"), [((1999, 8, 22), 1024), ((2019, 4, 7), 2048)])
def test_weeks_count_on_through_the_rollovers(day, week):
    assert week_and_tow(calendar_seconds(*day)) == (week, 0)


def test_a_span_names_its_scale():
    start_s = calendar_seconds(2020, 6, 25, 23)
    assert describe_span(start_s, start_s + 60) == "2020-06-25 23:00:00 to 23:01:00 GPST"
    assert describe_span(start_s, start_s + 3600).endswith("to 2020-06-26 00:00:00 GPST")
