"""Doppler, phase and C/N0 that are missing, or as wrong as converters write them. All simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.positioning import logs
from tests.positioning.real import recorded, scored
from tests.support import drive as drive_files

both_passes = pytest.mark.parametrize("smooth", [False, True], ids=["filter", "smoother"])


def noise(log, scale):
    return np.random.default_rng(0).normal(0, scale, len(log.code_m))


def frozen(log):
    return 1e8 + 1000.0 * log.prn


DOPPLER_FAULTS = {
    "of the wrong sign": lambda log: -log.doppler_hz,
    "all zero": lambda log: 0.0,
    "in metres a second": lambda log: -0.1903 * log.doppler_hz,
    "of the wrong sign for Galileo": lambda log: np.where(log.system == 2, -1, 1) * log.doppler_hz,
    "garbage": lambda log: noise(log, 2000),
}
PHASE_FAULTS = {
    "of the wrong sign": lambda log: -log.phase_cycles,
    "frozen": frozen,
    "in metres": lambda log: 0.1903 * log.phase_cycles,
    "garbage": lambda log: noise(log, 1e6),
    "slipping unflagged": lambda log: log.phase_cycles + noise(log, 20).round(),
}


def assert_as_good_as_without(drive, column, fault, smooth):
    """A wrong signal is worth no less than none at all."""
    track = logs.solved(logs.altered(drive, **{column: fault(drive.observations)}), smooth=smooth)
    without = logs.solved(logs.altered(drive, **{column: np.nan}), smooth=smooth)
    logs.assert_finite(track)
    miss_m = logs.misses_m(track, drive)
    logs.assert_honest(track, miss_m)
    assert logs.rms(miss_m) < 2 * logs.rms(logs.misses_m(without, drive)) + 1
    return track


@both_passes
@pytest.mark.parametrize("phase", [True, False], ids=["phase", "no phase"])
@pytest.mark.parametrize("fault", DOPPLER_FAULTS)
def test_wrong_doppler(fault, phase, smooth):
    drive = logs.simulated() if phase else logs.altered(logs.simulated(), phase_cycles=np.nan)
    assert_as_good_as_without(drive, "doppler_hz", DOPPLER_FAULTS[fault], smooth)


@both_passes
@pytest.mark.parametrize("doppler", [True, False], ids=["Doppler", "no Doppler"])
@pytest.mark.parametrize("fault", PHASE_FAULTS)
def test_wrong_phase(fault, doppler, smooth):
    drive = logs.simulated() if doppler else logs.altered(logs.simulated(), doppler_hz=np.nan)
    assert_as_good_as_without(drive, "phase_cycles", PHASE_FAULTS[fault], smooth)


@pytest.mark.parametrize(
    ("column", "fault", "word"),
    [
        ("doppler_hz", DOPPLER_FAULTS["of the wrong sign"], "Doppler"),
        ("phase_cycles", frozen, "phase"),
    ],
)
def test_a_signal_that_is_wrong_throughout_is_named(column, fault, word):
    drive = logs.simulated()
    info = logs.solved(logs.altered(drive, **{column: fault(drive.observations)})).info
    assert logs.says(info.warnings + info.notes, word)


@pytest.mark.parametrize("open_sky", [True, False], ids=["open sky", "city"])
@pytest.mark.parametrize("cn0_dbhz", [0.0, 7.0, 45.0, 255.0])
def test_a_constant_cn0_is_no_worse_than_none_and_is_named(cn0_dbhz, open_sky):
    """7 is the one-digit strength of RINEX 2, and 255 a receiver's own unit."""
    drive = logs.simulated(open_sky=open_sky)
    track = logs.solved(logs.altered(drive, cn0_dbhz=cn0_dbhz))
    without = logs.solved(logs.altered(drive, cn0_dbhz=np.nan))
    miss_m, usual_m = (logs.rms(logs.misses_m(it, drive)) for it in (track, without))
    assert miss_m < 1.5 * usual_m + 0.5
    assert np.median(logs.deviations_m(track)) < 2 * np.median(logs.deviations_m(without))
    assert logs.says(track.info.warnings + track.info.notes, "C/N0")


@both_passes
@pytest.mark.parametrize(
    "missing", ["", "doppler_hz", "phase_cycles", "cn0_dbhz", "doppler_hz phase_cycles cn0_dbhz"]
)
def test_a_missing_signal_is_named_and_the_rest_serve(missing, smooth):
    drive = logs.altered(logs.simulated(), **dict.fromkeys(missing.split(), np.nan))
    track = logs.solved(drive, smooth=smooth)
    notes = {"doppler_hz": "no Doppler", "phase_cycles": "no continuous", "cn0_dbhz": "no C/N0"}
    assert [column for column, words in notes.items() if logs.says(track.info.notes, words)] == (
        missing.split()
    )
    assert logs.says(track.info.notes, "code alone") == ("doppler_hz phase_cycles" in missing)
    assert track.info.warnings == ()
    assert logs.rms(logs.misses_m(track, drive)) < 3
    assert logs.inside_ellipse(track, drive).mean() >= 0.9
    error_mps = np.linalg.norm(track.velocity_ecef_mps - drive.velocity_ecef_mps, axis=1)
    assert np.median(error_mps**2 / np.einsum("nii->n", track.velocity_covariance_m2ps2)) < 2
    if "doppler_hz" not in missing:
        assert logs.rms(error_mps) < 0.2


@pytest.mark.parametrize(
    ("setting", "column"),
    [
        ({"signals.doppler": False}, "doppler_hz"),
        ({"signals.carrier_phase": False}, "phase_cycles"),
        ({"signals.strength": "elevation"}, "cn0_dbhz"),
    ],
)
def test_a_signal_that_is_turned_off_is_as_if_missing(setting, column):
    drive = logs.simulated(open_sky=False)
    track = logs.solved(drive, settings=setting)
    assert logs.apart_m(track, logs.solved(logs.altered(drive, **{column: np.nan}))).max() < 1e-6
    assert logs.apart_m(track, logs.solved(drive)).max() > 0.01


def test_the_ellipse_holds_on_a_real_drive_whose_ephemerides_end_too_early():
    inputs = recorded("gsdc-mtv-pixel5")
    ephemerides, day_s = inputs.ephemerides, inputs.observations.tag_gps_s[0] // 86_400 * 86_400
    early = ephemerides.subset(ephemerides.toc_gps_s < day_s + 20.9 * 3600)
    track = logs.solved(replace(inputs, ephemerides=early))
    assert logs.says(track.info.warnings, "fit interval")
    truth = pd.read_csv(drive_files("gsdc-mtv-pixel5")[2])
    assert scored(track.to_dataframe(), truth)["inside"] >= 0.85


def test_beidou_2s_own_bias_does_not_take_up_a_stations_position():
    name = "tokyo26-static-f9p"
    track = logs.solved(recorded(name), smooth=True)
    found = scored(track.to_dataframe(), pd.read_csv(drive_files(name)[2]))
    assert found["horizontal_m"] < 0.5
    assert found["vertical_m"] < 2.1
