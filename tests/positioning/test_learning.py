"""What the filter learns and what it does not take on trust. All simulated."""

import numpy as np
import pytest
from scipy import integrate, stats

from gnss_stf import load_config
from gnss_stf.estimation import sites
from gnss_stf.measurements.preparer import measure
from gnss_stf.positioning import stretches
from gnss_stf.positioning.filter import Filter
from gnss_stf.positioning.model.states import BIASES, IONOSPHERE
from gnss_stf.positioning.recovery.first_fix import first_fix
from tests.positioning import logs


def filtered(drive, **settings):
    config = load_config("default", settings)
    forward = Filter(config, "stf", keep_equations=True)
    measurements = measure(drive.observations, drive.ephemerides, config)
    return stretches.join(list(forward.push(measurements))), forward


def last_minute(stretch, column):
    return stretch.outcomes[column][stretch.epochs["signals"][-60, 0] :]


@pytest.mark.parametrize("rates", [True, False], ids=["with Doppler", "code alone"])
def test_white_noise_is_learnt_for_each_type(rates):
    drive = logs.altered(logs.simulated(systems="GE"), cn0_dbhz=np.nan)
    drive = drive if rates else logs.altered(drive, doppler_hz=np.nan, phase_cycles=np.nan)
    noise_m = np.where(logs.of_system(drive, "G"), 9.0, 3.0)
    noise_m *= np.random.default_rng(0).standard_normal(len(noise_m))
    stretch, _ = filtered(logs.lengthened(drive, noise_m), **{"white.slope": 0.0})
    white_m = last_minute(stretch, "white_m")
    system = stretch.signals["system"][-len(white_m) :]
    assert np.median(white_m[(system == 0) & (white_m > 0)]) == pytest.approx(9, rel=0.3)
    assert np.median(white_m[(system == 2) & (white_m > 0)]) < (4 if rates else 6)


def test_a_lasting_reflection_is_no_white_noise():
    drive = logs.simulated()
    reflected = logs.lengthened(drive, 40.0 * (drive.observations.prn % 3 == 0))
    clean_m, white_m = (last_minute(filtered(it)[0], "white_m").mean() for it in (drive, reflected))
    assert white_m == pytest.approx(clean_m, rel=0.1)


def test_a_code_that_only_follows_its_doppler_is_found_out():
    drive = logs.simulated()
    lost = logs.of_system(drive, "G") & (drive.observations.prn == logs.highest_gps(drive))
    noise_m = 12 * np.random.default_rng(0).standard_normal(len(lost))
    channels = filtered(logs.lengthened(drive, noise_m * ~lost))[1].belief.channels
    coasting = np.sort(channels["coasting"][channels["epoch"] > 0])
    assert channels["coasting"][10 * logs.highest_gps(drive) + 1] == coasting[-1]
    assert coasting[-1] > 3 * np.median(coasting)


@pytest.mark.parametrize("error", [0.0, 0.3, 1.0, -3.0, 10.0])
def test_the_mixtures_site_moves_the_mean_as_quadrature_does(error):
    row = np.zeros(1, sites.ROW).view(np.recarray)[0]
    row.value, row.sigma, row.delta, row.nu, row.contamination = error, 0.1, 4.0, np.inf, 0.3
    sites.match_mixture(row, 0.0, 0.25)
    precision = row.weight / row.sigma**2
    s = np.linspace(-6, 6, 24_001)
    noise = 0.7 * stats.norm.pdf(error - s, 0, 0.1) + 0.3 * stats.norm.pdf(error - s, 0, 4.0)
    density = stats.norm.pdf(s, 0, 0.5) * noise
    expected = integrate.trapezoid(s * density, s) / integrate.trapezoid(density, s)
    assert error * precision / (precision + 4.0) == pytest.approx(expected, abs=1e-4)


SLOPE = (2.0, -1.5, 1.0)


@pytest.mark.parametrize("smooth", [False, True])
def test_two_bands_take_a_sloping_ionosphere_out_of_the_track(smooth):
    drive = logs.simulated(600, dual_band=True, ionosphere_slope=SLOPE)
    held = logs.solved(drive, smooth=smooth, settings={"ionosphere.uncertainty": 0.0})
    errors_m = (logs.misses_m(it, drive)[300:] for it in (logs.solved(drive, smooth=smooth), held))
    assert logs.rms(next(errors_m)) < 0.35 * logs.rms(next(errors_m))


def test_two_bands_recover_the_slope():
    def estimate(slope):
        forward = filtered(logs.simulated(600, dual_band=True, ionosphere_slope=slope))[1]
        node = forward.sky.empty().nodes[1]
        units = [node["vertical_sd_m"], node["gradient_sd"], node["gradient_sd"]]
        return forward.belief.mean[IONOSPHERE:BIASES] * units

    np.testing.assert_allclose(estimate(SLOPE) - estimate((0.0, 0.0, 0.0)), SLOPE, rtol=0.15)


def test_one_band_leaves_the_states_unobserved_and_carries_their_uncertainty():
    drive = logs.simulated(600, dual_band=True, ionosphere_slope=SLOPE)
    belief = filtered(drive, **{"signals.bands": "primary"})[1].belief
    assert np.diag(belief.covariance)[IONOSPHERE:BIASES].min() > 0.9
    one, two = (logs.solved(drive, settings={"signals.bands": it}) for it in ("primary", "all"))
    assert logs.deviations_m(two)[-1] < 0.5 * logs.deviations_m(one)[-1]
    assert logs.inside_ellipse(one, drive).mean() > 0.9


def biased(drive):
    """Put the systems kilometres apart, as phones do."""
    return logs.lengthened(drive, np.array([0, 1156.0, -217, -2350, 0])[drive.observations.system])


def test_the_first_fix_finds_the_biases():
    drive = biased(logs.simulated())
    fix = first_fix(measure(drive.observations, drive.ephemerides, load_config()), 0)
    assert np.linalg.norm(fix.position_ecef_m - drive.position_ecef_m[0]) < 60  # with no atmosphere
    assert fix.spare_satellites > 8


def test_five_ranges_of_three_systems_prove_nothing():
    drive = biased(logs.simulated(30, systems="GRE"))
    log = drive.observations
    names = [np.unique(log.prn[(log.system == it) & (log.cn0_dbhz > 40)]) for it in range(3)]
    few = [
        np.isin(log.prn, names[it][:count]) & (log.system == it)
        for it, count in enumerate((2, 2, 1))
    ]
    track = logs.solved(logs.with_rows(drive, np.any(few, axis=0)))
    assert logs.deviations_m(track)[0] > 500
    logs.assert_honest(track, logs.misses_m(track, drive))


def test_the_type_that_defines_the_clock_may_jump_like_any_other():
    drive = logs.simulated()
    jumped = logs.lengthened(
        drive,
        5e3
        * (logs.of_system(drive, "G") | logs.of_system(drive, "J"))
        * (logs.epoch_of_rows(drive) >= 100),
    )
    track = logs.solved(jumped)
    assert logs.misses_m(track, drive).max() < 5
    assert track.satellites[-1] == logs.solved(drive).satellites[-1]


def test_the_smoother_repairs_a_start_on_a_false_range():
    drive = logs.simulated(systems="GE")
    early, rank = logs.epoch_of_rows(drive) < 20, logs.rank_of_rows(drive)
    high = logs.of_system(drive, "G") & (drive.observations.cn0_dbhz > 42)
    kept = np.isin(drive.observations.prn, np.unique(drive.observations.prn[high & early])[:4])
    kept &= logs.of_system(drive, "G")
    false = early & kept & (rank == rank[kept][0])
    spoilt = logs.with_rows(logs.lengthened(drive, 1500.0 * false), kept | ~early)
    assert logs.misses_m(logs.solved(spoilt), drive)[:20].min() > 500
    track = logs.solved(spoilt, smooth=True)
    assert logs.misses_m(track, drive).max() < 50
    logs.assert_honest(track, logs.misses_m(track, drive))


def test_a_slow_log_with_no_doppler_is_not_restarted_at_every_epoch():
    drive = logs.with_epochs(logs.simulated(duration_s=3720, systems="GE"), slice(0, None, 120))
    track = logs.solved(logs.altered(drive, doppler_hz=np.nan, phase_cycles=np.nan))
    assert not logs.says(track.info.notes, "recoveries")
    assert logs.misses_m(track, drive).max() < 10
