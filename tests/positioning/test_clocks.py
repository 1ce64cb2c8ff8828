"""Whatever the receiver does to its clock, the position does not notice. All simulated."""

import numpy as np
import pytest

from tests.positioning import logs
from tests.positioning.logs import MILLISECOND_M

STEP_EPOCH = 100
every_estimator = pytest.mark.parametrize(
    ("preset", "smooth"), [(name, smooth) for name in ("default", "paper") for smooth in (0, 1)]
)


def track_of(drive, preset="default", smooth=False):
    return logs.solved(drive, preset, smooth=bool(smooth), settings={"signals.systems": "GRECJ"})


def stepped(drive, milliseconds, parts):
    """Step the clock of these parts of the observations, from one epoch on."""
    log = drive.observations
    step_m = milliseconds * MILLISECOND_M * (logs.epoch_of_rows(drive) >= STEP_EPOCH)
    late = np.arange(len(log.tag_gps_s)) >= STEP_EPOCH
    columns = {
        "code_m": log.code_m + step_m,
        "phase_cycles": log.phase_cycles + step_m / logs.wavelengths_m(drive),
        "tag_gps_s": log.tag_gps_s + 1e-3 * milliseconds * late,
    }
    return logs.altered(drive, **{name: columns[name] for name in parts.split()})


@every_estimator
@pytest.mark.parametrize(
    ("parts", "milliseconds"),
    [("code_m tag_gps_s", -1), ("code_m phase_cycles tag_gps_s", 7), ("phase_cycles", 1)],
)
def test_a_step_of_the_clock(parts, milliseconds, preset, smooth):
    drive = logs.simulated()
    track = track_of(stepped(drive, milliseconds, parts), preset, smooth)
    clean = track_of(drive, preset, smooth)
    assert logs.apart_m(track, clean).max() < 0.3
    assert np.abs(track.gps_time_s - clean.gps_time_s).max() < 1e-5
    assert track.is_fix.all()
    assert track.info.warnings == ()


@every_estimator
@pytest.mark.parametrize("parts", ["code_m", "tag_gps_s", "code_m phase_cycles"])
def test_a_step_that_tags_and_code_do_not_share(parts, preset, smooth):
    """Such a file misdates the transmissions by 1 ms, in which a range changes by up to 0.9 m."""
    drive = logs.simulated()
    track = track_of(stepped(drive, 1, parts), preset, smooth)
    assert logs.apart_m(track, track_of(drive, preset, smooth)).max() < 1.5
    assert track.is_fix.all()


@every_estimator
@pytest.mark.parametrize("first_epoch", [0, STEP_EPOCH])
@pytest.mark.parametrize(("system", "milliseconds"), [("G", 5), ("C", -1), ("R", 1)])
def test_one_system_is_off_by_whole_milliseconds(system, milliseconds, first_epoch, preset, smooth):
    drive = logs.simulated()
    rows = logs.of_system(drive, system) & (logs.epoch_of_rows(drive) >= first_epoch)
    track = track_of(logs.lengthened(drive, milliseconds * MILLISECOND_M * rows), preset, smooth)
    clean = track_of(drive, preset, smooth)
    assert logs.apart_m(track, clean).max() < 1.0
    np.testing.assert_array_equal(track.satellites, clean.satellites)


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("kind", ["ramp", "fast ramp", "sawtooth", "jitter", "150 m", "40 km"])
def test_a_code_clock_that_parts_from_doppler_and_phase(kind, smooth):
    drive = logs.simulated()
    time_s = np.arange(200.0)
    clock_m = {
        "ramp": 3 * time_s,
        "fast ramp": -250 * time_s,
        "sawtooth": 6 * (time_s % 15),
        "jitter": np.random.default_rng(0).normal(0, 20, 200),
        "150 m": 150.0 * (time_s >= STEP_EPOCH),
        "40 km": 4e4 * (time_s >= STEP_EPOCH),
    }[kind]
    track = track_of(logs.lengthened(drive, clock_m[logs.epoch_of_rows(drive)]), smooth=smooth)
    assert logs.apart_m(track, track_of(drive, smooth=smooth)).max() < 1.0
    assert track.is_fix.all()


def test_the_time_column_is_gps_time_across_the_receivers_own_steps():
    drive = logs.simulated(duration_s=9000, rate_hz=0.1, systems="G")
    assert np.abs(np.diff(drive.clock_m)).max() > 0.9 * MILLISECOND_M
    track = track_of(drive)
    true_s = drive.observations.tag_gps_s - 1e-3 * drive.clock_m / MILLISECOND_M
    assert np.abs(track.gps_time_s - true_s).max() < 1e-6
    assert logs.misses_m(track, drive).max() < 5
