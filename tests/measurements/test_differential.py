"""Positioning against a base station: simulated, where the truth is exact, and on real drives."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from gnss_stf import DataError, Observations, Positioner, Track, UsageError, load_config
from gnss_stf.formats.inputs import open_inputs
from gnss_stf.measurements.base_position import (
    LONGEST_AGE_S,
    base_antenna_ecef_m,
    parse_base_position,
    require_base,
)
from gnss_stf.measurements.preparer import Preparer
from gnss_stf.measurements.selection import keep_rows
from gnss_stf.satellites.observations import GALILEO, GPS
from gnss_stf.track import enu_axes
from tests.measurements import faults
from tests.positioning import logs
from tests.positioning.real import recorded
from tests.support import shared

SURVEYED_ECEF_M = {
    "fujisawa21-mosaic": (-3959400.631, 3385704.533, 3667523.111),
    "hk-klt21-f9p": (-2414267.213, 5386768.855, 2407459.909),
}


def simulated(duration_s=200, base_offset_m=(2000.0, 1000.0), **scenario):
    """One band under a steep ionosphere, which alone puts the track metres off."""
    return logs.simulated(
        duration_s, ionosphere_slope=(3.0, 2.0, -1.0), base_offset_m=base_offset_m, **scenario
    )


def solved(drive, base=None, antenna_ecef_m=None, config="default"):
    positioner = Positioner(config)
    positioner.add_ephemerides(drive.ephemerides)
    antenna_ecef_m = drive.base_ecef_m if antenna_ecef_m is None else antenna_ecef_m
    positioner.add_base(drive.base if base is None else base, antenna_ecef_m)
    return Track.join([positioner.push(drive.observations), *positioner.finish()])


def prepared(drive, base):
    preparer = Preparer(load_config())
    preparer.add_ephemerides(drive.ephemerides)
    preparer.add_base(base, drive.base_ecef_m)
    return preparer.prepare(drive.observations)


def bias_m(track, drive):
    return np.linalg.norm(logs.errors_enu_m(track, drive)[30:].mean(axis=0))


def base_warnings(track):
    return [text for text in track.info.warnings if "base" in text]


def at_epochs(log, chosen):
    return Observations.join([log.epochs(k, k + 1) for k in np.flatnonzero(chosen)])


BASES = {
    "near": lambda: (simulated(), None),
    "50 km off": lambda: (simulated(base_offset_m=(30e3, -40e3)), None),
    "every 30 s": lambda: (simulated(base_rate_hz=1 / 30), None),
    "faster than the rover": lambda: (simulated(base_rate_hz=2.0), None),
    "with gaps": lambda: (simulated(), at_epochs(simulated().base, np.arange(200) % 100 < 40)),
    "with its tags in UTC": lambda: (simulated(), faults.late_by(simulated().base, 18)),
}


@pytest.mark.parametrize("kind", BASES)
def test_a_base_takes_out_the_lasting_error(kind):
    drive, base = BASES[kind]()
    track = solved(drive, base)
    assert bias_m(logs.solved(drive), drive) > 2.0
    assert bias_m(track, drive) < 0.6


def test_the_paper_preset_takes_a_base_too():
    drive = simulated()
    alone = logs.solved(drive, "paper")
    assert bias_m(solved(drive, config="paper"), drive) < 0.4 * bias_m(alone, drive)


def test_what_the_base_lacks_is_used_uncorrected():
    drive = simulated()
    base = keep_rows(drive.base, np.isin(drive.base.system, (GPS, GALILEO)))
    signals = prepared(drive, base).signals
    corrected = np.isfinite(signals["correction_age_s"])
    assert set(signals["system"][corrected]) == {GPS, GALILEO}
    assert not set(signals["signal_type"][corrected]) & set(signals["signal_type"][~corrected])
    track, alone = solved(drive, base), logs.solved(drive)
    assert len(track.residuals.residual_m) == len(alone.residuals.residual_m)
    assert bias_m(track, drive) < 0.5 * bias_m(alone, drive)
    assert logs.says(track.info.notes, "it has no GLONASS G1, BeiDou B1I, QZSS L1")


def test_a_correction_loses_weight_with_age_and_then_lapses():
    drive = simulated(400)
    measurements = prepared(drive, drive.base.epochs(0, 50))
    own = (measurements.signals["system"] == GPS) & (
        measurements.signals["prn"] == logs.highest_gps(drive)
    )
    age_s, lasting_m = (measurements.signals[n][own] for n in ("correction_age_s", "lasting_m"))
    expected_s = np.maximum(np.arange(400.0) - 49, 0)
    fresh = expected_s <= LONGEST_AGE_S
    np.testing.assert_allclose(age_s, np.where(fresh, expected_s, np.nan), atol=1e-3)
    assert (np.diff(lasting_m[49:][fresh[49:]]) > 0).all()
    assert lasting_m[49] < 0.4 < 2 * 0.4 < lasting_m[fresh][-1]


def test_the_bases_clock_and_outliers_stay_out_of_the_corrections():
    drive = simulated()
    base, epoch = drive.base, faults.epoch_of(drive.base)
    added_m = 30.0 * (epoch >= 60) + 5.0 * np.sin(epoch)
    added_m += 80.0 * ((epoch % 50 == 49) & (base.prn == logs.highest_gps(drive)))
    moved_m = (
        prepared(drive, replace(base, code_m=base.code_m + added_m)).signals["code_m"]
        - prepared(drive, base).signals["code_m"]
    )
    assert np.abs(moved_m).max() < 0.1


def test_where_either_logs_blocks_end_changes_no_bit():
    drive = simulated(base_rate_hz=2.0)
    expected, preparer, parts = prepared(drive, drive.base), Preparer(load_config()), []
    preparer.add_ephemerides(drive.ephemerides)
    for first, end in itertools.pairwise([0, 1, 2, 2, 3, 50, 51, 199, 200]):
        # Only the base's past is there, as it is live, and some of it comes twice.
        preparer.add_base(drive.base.epochs(max(2 * first - 3, 0), 2 * end - 1), drive.base_ecef_m)
        parts.append(preparer.prepare(drive.observations.epochs(first, end)).signals)
    for name in ("code_m", "lasting_m", "correction_age_s", "signal_type"):
        joined = np.concatenate([part[name] for part in parts])
        np.testing.assert_array_equal(joined, expected.signals[name], name)


def test_a_wrong_position_is_measured():
    drive = logs.simulated(200, dual_band=True, base_offset_m=(2000.0, 1000.0))
    assert not base_warnings(solved(drive))
    east, north, _ = enu_axes(np.array([30.0]), np.array([125.0]))[0]
    (warning,) = base_warnings(solved(drive, None, drive.base_ecef_m - 12 * east + 9 * north))
    distance_m = float(warning.split("about ")[1].split(" m")[0])
    assert distance_m == pytest.approx(15, abs=1.5)
    assert "E +1" in warning
    assert "N -" in warning


def test_bases_that_cannot_serve_are_refused_with_the_cause():
    drive = simulated()
    base, rover = replace(drive.base, sources=("base.obs",)), drive.observations
    gps_rover = replace(drive, observations=keep_rows(rover, rover.system == GPS))
    with pytest.raises(DataError, match=r"base.obs: .* spans 2024-03-04 .* rover 2024-03-05"):
        solved(drive, faults.late_by(base, 86_400))
    with pytest.raises(DataError, match=r"no signal in common .* Galileo E1, and the rover GPS L1"):
        solved(gps_rover, keep_rows(base, base.system == GALILEO))
    with pytest.raises(DataError, match="are the rover's own"):
        solved(drive, rover, drive.position_ecef_m[0])
    with pytest.raises(DataError, match="none of the rover's satellites in view"):
        solved(gps_rover, base, -drive.base_ecef_m)
    with pytest.raises(UsageError, match="antenna_ecef_m"):
        solved(drive, base, (30.0, 125.0, 40.0))


def test_a_silent_base_leaves_a_track_and_a_warning():
    track = solved(simulated(), Observations.empty())
    assert len(track) == 200
    assert logs.says(track.info.warnings, "no range has come from the base")


def test_files_are_refused_before_any_work(tmp_path):
    rover, base = str(tmp_path / "rover.obs"), str(tmp_path / "base.obs")
    require_base([rover], (1000.0, 2000.0), [base], (0.0, 900.0))
    with pytest.raises(DataError, match="both the rover and the base"):
        require_base([rover], None, [str(tmp_path / "x" / ".." / "rover.obs")], None)
    with pytest.raises(DataError, match="same time"):
        require_base([rover], (1000.0, 2000.0), [base], (2100.0, 3000.0))
    with pytest.raises(DataError, match="--base-position"):
        base_antenna_ecef_m(None, np.zeros(3), [base])


def test_a_position_is_cartesian_or_geodetic():
    np.testing.assert_allclose(parse_base_position("0, 90, 10"), [0, 6378147, 0], atol=1e-6)
    np.testing.assert_array_equal(parse_base_position("-6378137,0,5"), [-6378137, 0, 5])
    for text in ("1,2", "a,b,c", "nan,0,0", "125,30,40", "-6378.137,0,0", "30,125,50000"):
        with pytest.raises(UsageError, match="LAT,LON,H"):
            parse_base_position(text)


@pytest.mark.parametrize("name", SURVEYED_ECEF_M)
def test_real_bases(name):
    """Fujisawa's header is 4 m off, and Hong Kong's 0.3 m."""
    drive, log = recorded(name), open_inputs([shared("corrections") / f"{name}.base.obs.gz"])
    assert not base_warnings(solved(drive, log.whole(), SURVEYED_ECEF_M[name]))
    warned = base_warnings(solved(drive, log.whole(), log.antenna_ecef_m))
    assert len(warned) == name.startswith("fujisawa")
