"""Mislabelled signals are repaired from the first epoch, and sound ones are left alone."""

from dataclasses import replace

import numpy as np
import pytest

from gnss_stf.measurements.inspection.inspector import Inspector
from gnss_stf.measurements.selection import keep_rows
from gnss_stf.satellites.ephemerides import GLONASS_CHANNEL, merge_ephemerides
from gnss_stf.satellites.observations import BEIDOU, GALILEO, GLONASS, GPS, Observations
from tests.measurements import faults
from tests.measurements.faults import REPAIRABLE, assert_identical, assert_restored, inspected
from tests.positioning import logs
from tests.positioning.real import recorded


def simulated(duration_s=40):
    drive = logs.simulated(duration_s, dual_band=True)
    return drive.observations, drive.ephemerides


def real(name, epochs=slice(0, 10_000)):
    drive = logs.with_epochs(recorded(name), epochs)
    return drive.observations, drive.ephemerides


@pytest.mark.parametrize("fault", REPAIRABLE)
def test_a_known_fault_is_repaired_at_once_and_said_once(fault):
    (sound, ephemerides), (spoil, words) = simulated(), REPAIRABLE[fault]
    log, warnings = inspected(spoil(sound), ephemerides)
    assert_restored(log, sound)
    (warning,) = warnings
    assert words in warning
    assert len(warning) < 200


@pytest.mark.parametrize("fault", ["phase reversed", "B1I labelled B1C", "tags in UTC"])
def test_the_track_is_that_of_the_sound_log(fault):
    drive = logs.simulated(40, dual_band=True)
    spoilt = replace(drive, observations=REPAIRABLE[fault][0](drive.observations))
    track, expected = logs.solved(spoilt), logs.solved(drive)
    assert logs.apart_m(track, expected).max() < 0.3
    assert len(track.info.warnings) == len(expected.info.warnings) + 1


def test_a_relabelled_band_counts_as_what_it_is():
    drive = logs.simulated(40, dual_band=True)
    spoilt = replace(drive, observations=faults.relabelled(drive.observations, BEIDOU, 2, 1))
    primary = {"signals.bands": "primary"}
    track, expected = logs.solved(spoilt, settings=primary), logs.solved(drive, settings=primary)
    assert len(track.residuals.residual_m) == len(expected.residuals.residual_m)


def test_two_faults_are_both_repaired():
    sound, ephemerides = simulated()
    spoilt = faults.late_by(faults.relabelled(sound, BEIDOU, 2, 1), 18)
    log, warnings = inspected(faults.scaled(spoilt, "phase_cycles", -1), ephemerides)
    assert_restored(log, sound)
    assert len(warnings) == 3


@pytest.mark.parametrize(("column", "name"), [("doppler_hz", "Doppler"), ("phase_cycles", "phase")])
def test_what_nothing_explains_is_dropped_and_named(column, name):
    sound, ephemerides = simulated()
    wrong = sound.system == GALILEO
    log, (warning,) = inspected(faults.scaled(sound, column, 2.0, wrong), ephemerides)
    tested = faults.epoch_of(sound) >= (column == "phase_cycles")
    assert np.isnan(getattr(log, column)[wrong & tested]).all()
    np.testing.assert_array_equal(getattr(log, column)[~wrong], getattr(sound, column)[~wrong])
    assert f"left out the {name} of Galileo E1+E5a" in warning


def test_a_code_on_the_wrong_scale_is_dropped_with_its_signal():
    sound, ephemerides = simulated()
    wrong = (sound.system == GPS) & (sound.band == 5)
    log, (warning,) = inspected(faults.scaled(sound, "code_m", 1.026, wrong), ephemerides)
    np.testing.assert_array_equal(log.code_m, sound.code_m[~wrong])
    assert sum(log.dropped.values()) == wrong.sum()
    assert "left out GPS L5" in warning


def test_whole_milliseconds_are_left_to_the_filter():
    sound, ephemerides = simulated()
    slipped = (sound.system == GPS) * (sound.prn % 3) * logs.MILLISECOND_M
    log = replace(sound, code_m=sound.code_m + slipped)
    assert inspected(log, ephemerides)[0] is log


def test_a_doppler_from_the_wavelength_of_channel_0():
    sound, ephemerides = simulated()
    log, (warning,) = inspected(faults.on_channel_0(sound), ephemerides)
    assert_restored(log, sound, since=10)
    assert "wavelength of channel 0 in the Doppler of GLONASS" in warning


def fastest_glonass(log):
    rows = np.flatnonzero((log.system == GLONASS) & (log.cn0_dbhz > 38))
    return int(log.prn[rows[np.abs(log.doppler_hz[rows]).argmax()]])


def with_channel(ephemerides, slot, channel):
    values = ephemerides.values.copy()
    values[(ephemerides.system == GLONASS) & (ephemerides.prn == slot), GLONASS_CHANNEL] = channel
    return replace(ephemerides, values=values)


def test_a_channel_that_is_wrong_in_both_files_is_found_from_the_rates():
    sound, ephemerides = simulated(200)
    slot = fastest_glonass(sound)
    wrong = sound.glonass_channels[slot] % 14 - 7
    spoilt = replace(sound, glonass_channels={**sound.glonass_channels, slot: wrong})
    log, (warning,) = inspected(spoilt, with_channel(ephemerides, slot, wrong))
    assert_restored(log, sound, since=90)
    assert f"channel for R{slot:02d} " in warning


def test_the_header_is_believed_where_the_records_are_wrong():
    sound, ephemerides = simulated()
    slot = fastest_glonass(sound)
    wrong = with_channel(ephemerides, slot, sound.glonass_channels[slot] % 14 - 7)
    log, warnings = inspected(sound, wrong)
    assert_restored(log, sound)
    assert not warnings


def spoilt_in_the_middle():
    sound, ephemerides = simulated(200)
    epoch = faults.epoch_of(sound)
    return faults.scaled(sound, "doppler_hz", -1, (epoch >= 77) & (epoch < 150)), sound, ephemerides


def test_a_fault_that_comes_and_goes_is_followed():
    spoilt, sound, ephemerides = spoilt_in_the_middle()
    log, (warning,) = inspected(spoilt, ephemerides)
    assert_restored(log, sound)
    assert "reversed sign" in warning


def test_tags_that_are_put_back_still_increase():
    sound, ephemerides = simulated()
    few = (faults.epoch_of(sound) >= 5) | ((sound.system == GPS) & (sound.prn % 4 == 0))
    log, _ = inspected(faults.late_by(keep_rows(sound, few), -18), ephemerides)
    assert (np.diff(log.tag_gps_s) > 0).all()
    assert log.tag_gps_s[-1] == sound.tag_gps_s[-1]
    assert len(log.tag_gps_s) + sum(log.dropped.values()) == len(sound.tag_gps_s)


@pytest.mark.parametrize("cuts", [[77], [1, 76, 78, 78, 150], range(1, 200)])
def test_where_blocks_end_changes_no_bit(cuts):
    spoilt, _, ephemerides = spoilt_in_the_middle()
    spoilt = faults.late_by(faults.relabelled(spoilt, BEIDOU, 2, 1), 18)
    (log, warnings), expected = inspected(spoilt, ephemerides, cuts), inspected(spoilt, ephemerides)
    assert_identical(log, expected[0])
    assert warnings == expected[1]


def test_later_epochs_change_no_earlier_one():
    spoilt, _, ephemerides = spoilt_in_the_middle()
    whole = inspected(spoilt, ephemerides)[0]
    for end in (1, 77, 78):
        assert_identical(inspected(spoilt.epochs(0, end), ephemerides)[0], whole.epochs(0, end))


def test_the_check_is_made_when_the_ephemerides_arrive():
    sound, ephemerides = simulated()
    spoilt, inspector = faults.scaled(sound, "doppler_hz", -1), Inspector()
    blocks = [
        inspector.inspect(spoilt.epochs(0, 33), merge_ephemerides([])),
        inspector.inspect(spoilt.epochs(33, 40), ephemerides),
    ]
    assert_restored(Observations.join(blocks), sound, since=33)


@pytest.mark.parametrize("name", ["hk-tst21-note8", "hk-tst21-pixel4", "berlin-potsdamer-m8t"])
def test_real_logs_from_deep_streets_pass_untouched_wherever_they_start(name):
    whole, ephemerides = real(name)
    pieces = [whole.epochs(start, start + 30) for start in range(8, 750, 53)]
    for log in [whole, *pieces, *(keep_rows(it, it.system == GPS) for it in pieces)]:
        passed, warnings = inspected(log, ephemerides)
        assert passed is log
        assert not warnings


@pytest.mark.parametrize(
    "fault", ["Doppler reversed", "phase and Doppler swapped", "B1I labelled B1C", "tags in UTC"]
)
def test_faults_put_into_a_real_drive(fault):
    (sound, ephemerides), (spoil, words) = real("tokyo-ginza-ublox", slice(30)), REPAIRABLE[fault]
    log, (warning,) = inspected(spoil(sound), ephemerides)
    assert_restored(log, sound)
    assert words in warning


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(12))
def test_nonsense_in_any_column_raises_nothing(seed):
    random, (log, ephemerides) = np.random.default_rng(seed), simulated()
    log = log.epochs(0, 4)
    for name in random.choice(["code_m", "phase_cycles", "doppler_hz", "cn0_dbhz"], 2):
        values = getattr(log, name)
        nonsense = random.choice([np.nan, 0.0, 9.9e9, -1e5, 2.2e7], random.choice([1, len(values)]))
        spoilt = random.random(len(values)) < random.choice([0.3, 1.0])
        log = replace(log, **{name: np.where(spoilt, nonsense, values)})
    passed, warnings = inspected(log, ephemerides)
    assert (passed is log) == (not warnings)
    assert (np.diff(passed.tag_gps_s) > 0).all()
