"""A simulated phone, with each of the habits and faults that chipsets are known for."""

import numpy as np
import pytest

from gnss_stf.errors import DataError
from tests.formats.android.logs import (
    FREQUENCY_HZ,
    NAMES,
    RATE_MPS,
    SECOND,
    START_NS,
    WEEK,
    C,
    code_m,
    decode,
    rows,
    text,
)

SECONDS = np.arange(8)
BIAS, SENT, PHASE = "FullBiasNanos", "ReceivedSvTimeNanos", "AccumulatedDeltaRangeMeters"


def observe(change=lambda row: {}, **options):
    return decode(text([row | change(row) for row in rows(**options)])).observations


def by_epoch(column):
    return column.reshape(-1, len(NAMES))


def assert_ranges(observations, seconds=SECONDS, tolerance_m=0.2):
    """Whatever bias is held, the tag and the code must share it."""
    ahead_s = observations.tag_gps_s - (START_NS // SECOND + seconds)
    ahead_m = by_epoch(observations.code_m) - code_m(seconds)
    assert np.abs(ahead_s).max() < 0.02 and np.ptp(ahead_m, axis=1).max() < 2 * tolerance_m
    np.testing.assert_allclose(ahead_m[:, 0] / C, ahead_s, 0, 3e-7)
    return ahead_m[:, 0]


@pytest.mark.parametrize("lead_s", [0, 0.3])
def test_code_doppler_and_phase_follow_one_clock_across_the_weeks_end(lead_s):
    seen = observe(lead_s=lead_s)
    names = zip(seen.system, seen.prn, seen.band, seen.attribute, strict=True)
    assert [f"{'GRECJ'[s]}{p:02} {b}{chr(a)}" for s, p, b, a in names] == NAMES * 8
    assert list(seen.tag_gps_s) == list(START_NS // SECOND + SECONDS)
    np.testing.assert_allclose(by_epoch(seen.code_m), code_m(SECONDS), 0, 0.2)
    np.testing.assert_allclose(by_epoch(seen.doppler_hz)[3], -RATE_MPS * FREQUENCY_HZ / C)
    phase_m = by_epoch(seen.phase_cycles) * C / FREQUENCY_HZ
    np.testing.assert_allclose(phase_m, 7 + np.outer(SECONDS, RATE_MPS), 0, 1e-6)
    assert not by_epoch(seen.loss_of_lock)[1:].any()
    assert (seen.glonass_channels, seen.dropped, seen.warnings) == ({2: -4}, {}, ())


def of(system, change):
    return lambda row: change(row) if row["ConstellationType"] == system else {}


HARMLESS = {
    "bias of the wrong sign": lambda row: {BIAS: -row[BIAS]},
    "missed rollover": lambda row: {BIAS: row[BIAS] + 1024 * WEEK},
    "clock counts GPS time": lambda row: {"TimeNanos": START_NS + row["k"] * SECOND, BIAS: ""},
    "bias wrong at first": lambda row: {BIAS: row[BIAS] - 380_000_000 * (row["k"] < 3)},
    "bias wrong for a while": lambda row: {BIAS: row[BIAS] + SECOND * (row["k"] in (3, 4))},
    "bias off by leap seconds": lambda row: {BIAS: row[BIAS] + 18 * SECOND},
    "BeiDou on GPS time": of(5, lambda row: {SENT: (row[SENT] + 14 * SECOND) % WEEK}),
    "GLONASS without leap seconds": of(3, lambda row: {SENT: row[SENT] + 18 * SECOND}),
    "GLONASS string": of(3, lambda row: {"State": 0x63, SENT: row[SENT] % (2 * SECOND)}),
    "GLONASS with no frequency": of(3, lambda row: {"CarrierFrequencyHz": ""}),
    "GLONASS on GPS's frequency": of(3, lambda row: {"CarrierFrequencyHz": "1.57542003E9"}),
    "Galileo modulo 100 ms": of(6, lambda row: {"State": 0xC22, SENT: row[SENT] % 10**8}),
    "stated bias": of(
        3, lambda row: {"FullInterSignalBiasNanos": 3800 + row["k"], SENT: row[SENT] - 3800}
    ),
    "whole numbers as floats": lambda row: {SENT: f"{row[SENT]}.0", "Svid": f"{row['Svid']}.0"},
}  # fmt: skip


@pytest.mark.parametrize("habit", HARMLESS)
def test_a_chipsets_habits_change_no_range(habit):
    seen = observe(HARMLESS[habit])
    assert_ranges(seen)
    np.testing.assert_allclose(by_epoch(seen.doppler_hz)[3], -RATE_MPS * FREQUENCY_HZ / C)


@pytest.mark.parametrize(("stated", "letters"), [("I", b"ID"), ("Q", b"QP"), ("X", b"XX")])
def test_beidous_tracking_modes_get_the_letters_of_rinex(stated, letters):
    """RINEX's C1I and C1Q are older names of B1I, so B1C must not be converted to those."""
    seen = observe(of(5, lambda row: {"CodeType": stated}))
    assert bytes(seen.attribute[seen.system == 3]) == letters * 8


def test_duty_cycling_leaves_a_smooth_clock_and_no_phase_arc():
    noise_ns = np.random.default_rng(1).integers(-300, 300, 40) * (np.arange(40) > 0)

    def restart(row):
        k = row["k"]
        return {
            "HardwareClockDiscontinuityCount": k,
            "TimeNanos": row["TimeNanos"] + 12_345 * k,
            BIAS: row[BIAS] + 12_345 * k + int(noise_ns[k]),
        }

    seen = observe(restart, epochs=40)
    assert np.abs(np.diff(assert_ranges(seen, np.arange(40)))).max() < 0.5
    assert (seen.loss_of_lock & 1).all()
    assert len(seen.warnings) == 1 and "Force full GNSS measurements" in seen.warnings[0]


def test_a_long_log_steps_its_clock_by_whole_milliseconds():
    seen = observe(step_s=2000)
    steps_ms = assert_ranges(seen, SECONDS * 2000) / C * 1000
    np.testing.assert_allclose(steps_ms, [0] * 7 + [-6], 0, 1e-6)
    assert list(by_epoch(seen.loss_of_lock)[1:, 0]) == [0] * 6 + [1]


def test_the_phases_flags():
    states = [25, 1, 29, 17, 16, 25, 27, 25]
    seen = observe(lambda row: {"AccumulatedDeltaRangeState": states[row["k"]]})
    assert list(by_epoch(seen.loss_of_lock)[:, 0]) == [1, 0, 1, 2, 0, 1, 1, 0]
    assert list(np.isnan(by_epoch(seen.phase_cycles)[:, 0])) == [k == 4 for k in range(8)]


def test_a_phase_that_counts_backwards_is_turned():
    seen = observe(lambda row: {PHASE: -row[PHASE]})
    np.testing.assert_array_equal(
        by_epoch(seen.phase_cycles)[1:], by_epoch(observe().phase_cycles)[1:]
    )
    assert list(by_epoch(seen.loss_of_lock)[:3, 0]) == [1, 1, 0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"State": 0x403F}, "no usable time"),
        ({"State": 0x3}, "no usable time"),
        ({"ReceivedSvTimeUncertaintyNanos": SECOND}, "no usable time"),
        ({"ConstellationType": 2}, "SBAS"),
        ({"ConstellationType": 3, "Svid": 96}, "channel"),
        ({"CarrierFrequencyHz": 2492.028e6}, "unknown frequencies"),
        ({"Svid": 5}, "repeated signals"),
        ({SENT: 500_000_001}, "impossible length"),
        ({"TimeNanos": 1}, "alone at their time"),
        ({"State": "x"}, "damaged rows"),
        ({"PseudorangeRateMetersPerSecond": "(500)"}, "damaged rows"),
    ],
)
def test_a_useless_row_costs_only_itself_and_is_counted(change, cause):
    seen = observe(lambda row: change if row["Svid"] == 12 else {})
    np.testing.assert_array_equal(seen.code_m, observe().code_m[observe().prn != 12])
    assert [(cause in name, count) for name, count in seen.dropped.items()] == [(True, 8)]


def test_epochs_in_a_tunnel_are_kept_empty():
    seen = observe(lambda row: {"State": 0} if row["k"] in (3, 4) else {})
    assert list(np.diff(seen.epoch_start)) == [9, 9, 9, 0, 0, 9, 9, 9]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda row: {SENT: (row["TimeNanos"] - row[BIAS]) % WEEK + 1}, "no possible distance"),
        (lambda row: {SENT: f"{round(row[SENT], -9):.5E}"}, "spreadsheet has rounded"),
        (lambda row: {"State": 1}, "never learnt a satellite's time"),
        (lambda row: {BIAS: ""}, "never knew GPS time"),
        (lambda row: {"Raw": "Status"}, "no Raw rows"),
    ],
)
def test_a_log_without_ranges_is_refused_with_the_reason(change, reason):
    with pytest.raises(DataError, match=f"log.txt: this Android log holds no ranges.*{reason}"):
        observe(change)
