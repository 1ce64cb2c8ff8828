"""Simulated drives, ways to spoil them in memory, and ways to judge the track."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from unittest import mock

import numpy as np

from gnss_stf import load_config, pipeline
from gnss_stf.formats.observation_order import ROW_COLUMNS
from gnss_stf.measurements.preparer import measure
from gnss_stf.satellites.observations import SYSTEMS
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS, carrier_frequency_hz
from gnss_stf.simulation import drive as simulator
from gnss_stf.simulation.scenario import Scenario
from gnss_stf.track import enu_axes

MILLISECOND_M = 1e-3 * SPEED_OF_LIGHT_MPS
CHI2_2DOF_95 = 5.991
_TRUTH = ("position_ecef_m", "velocity_ecef_mps")


@cache
def simulated(duration_s=200, open_sky=True, origin=simulator.ORIGIN, **scenario):
    with mock.patch.object(simulator, "ORIGIN", origin):
        return simulator.simulate(Scenario(duration_s=duration_s, open_sky=open_sky, **scenario))


def along(enu_m, **scenario):
    """Simulate, under open sky, the route that this function of time gives."""

    def path_m(time_s):
        return np.column_stack(np.broadcast_arrays(*enu_m(time_s)))

    route = SimpleNamespace(enu_m=path_m, above_ground_m=path_m)
    with mock.patch.object(simulator, "plan_route", return_value=route):
        return simulator.simulate(Scenario(open_sky=True, **scenario))


def solved(drive, preset="default", method="stf", smooth=False, settings=None, lag_s=None):
    config = load_config(preset, settings)
    measurements = measure(drive.observations, drive.ephemerides, config)
    return pipeline.estimate(measurements, config, method, smooth, lag_s)


def epoch_of_rows(drive):
    starts = drive.observations.epoch_start
    return np.repeat(np.arange(len(starts) - 1), np.diff(starts))


def of_system(drive, letter):
    return drive.observations.system == SYSTEMS.index(letter)


def rank_of_rows(drive):
    """Number each epoch's rows from 0."""
    epoch = epoch_of_rows(drive)
    return np.arange(len(epoch)) - drive.observations.epoch_start[epoch]


def highest_gps(drive):
    """The PRN of the GPS satellite that is received best."""
    rows = of_system(drive, "G")
    return np.bincount(drive.observations.prn[rows], drive.observations.cn0_dbhz[rows]).argmax()


def wavelengths_m(drive):
    log = drive.observations
    channel = np.array([log.glonass_channels.get(prn, 0) for prn in range(256)], float)[log.prn]
    return SPEED_OF_LIGHT_MPS / carrier_frequency_hz(log.system, log.band, channel)


def altered(drive, **columns):
    """Replace columns of the observations. One number stands for a whole column."""
    log = drive.observations
    full = {name: np.zeros_like(getattr(log, name)) + value for name, value in columns.items()}
    return replace(drive, observations=replace(log, **full))


def lengthened(drive, by_m):
    return altered(drive, code_m=drive.observations.code_m + by_m)


def with_rows(drive, keep):
    """Keep these rows, and every epoch, though it may become empty."""
    log = drive.observations
    columns = {name: getattr(log, name)[keep] for name in ROW_COLUMNS}
    starts = np.searchsorted(np.flatnonzero(keep), log.epoch_start)
    return replace(drive, observations=replace(log, epoch_start=starts, **columns))


def with_epochs(drive, chosen):
    """Keep these epochs, as if the logger had been off at the others."""
    keep = np.zeros(len(drive.observations.tag_gps_s), bool)
    keep[chosen] = True
    log = with_rows(drive, keep[epoch_of_rows(drive)]).observations
    starts = log.epoch_start[np.append(keep, True)]
    truth = {name: getattr(drive, name)[keep] for name in _TRUTH if hasattr(drive, name)}
    log = replace(log, tag_gps_s=log.tag_gps_s[keep], epoch_start=starts)
    return replace(drive, observations=log, **truth)


def joined(first, second):
    """One log that holds two drives, the second after the first."""

    def both(one, other, names):
        return {name: np.concatenate([getattr(one, name), getattr(other, name)]) for name in names}

    one, other = first.observations, second.observations
    starts = np.append(one.epoch_start, other.epoch_start[1:] + one.epoch_start[-1])
    log = replace(one, epoch_start=starts, **both(one, other, [*ROW_COLUMNS, "tag_gps_s"]))
    names = ("system", "prn", "toc_gps_s", "toe_gps_s", "transmitted_gps_s", "values", "source")
    records = replace(first.ephemerides, **both(first.ephemerides, second.ephemerides, names))
    truth = both(first, second, _TRUTH)
    return replace(first, observations=log, ephemerides=records, **truth)


def errors_enu_m(track, drive):
    """The track has a row for every epoch from its first fix on, so it ends with the truth."""
    error_m = track.position_ecef_m - drive.position_ecef_m[-len(track) :]
    return np.einsum("nij,nj->ni", enu_axes(*track.geodetic[:, :2].T), error_m)


def misses_m(track, drive):
    return np.linalg.norm(errors_enu_m(track, drive), axis=1)


def apart_m(track, other):
    assert len(track) == len(other)
    return np.linalg.norm(track.position_ecef_m - other.position_ecef_m, axis=1)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def deviations_m(track):
    return np.sqrt(np.einsum("nii->n", track.position_covariance_m2))


def inside_ellipse(track, drive):
    error_m = errors_enu_m(track, drive)[:, :2]
    inverse = np.linalg.inv(track.position_covariance_enu_m2[:, :2, :2])
    return np.einsum("ni,nij,nj->n", error_m, inverse, error_m) <= CHI2_2DOF_95


def assert_honest(track, miss_m, least_m=10.0):
    """No row is five of its own deviations off, unless that is little anyway."""
    wrong = np.flatnonzero(miss_m > np.maximum(5 * deviations_m(track), least_m))
    if len(wrong):
        worst = wrong[miss_m[wrong].argmax()]
        raise AssertionError(
            f"{len(wrong)} rows are off; row {worst} by {miss_m[worst]:.0f} m with a deviation of "
            f"{deviations_m(track)[worst]:.1f} m; warnings: {track.info.warnings}"
        )


def assert_finite(track):
    for name, column in track.columns().items():
        if column.dtype.kind == "f" and not name.endswith(("dop", "age_s")):
            assert np.isfinite(column).all(), name
    assert np.isfinite(track.residuals.residual_m).all()
    assert (np.linalg.eigvalsh(track.position_covariance_m2) > 0).all()
    assert (np.einsum("nii->ni", track.velocity_covariance_m2ps2) >= 0).all()


def says(texts, *words):
    return any(all(word in text for word in words) for text in texts)
