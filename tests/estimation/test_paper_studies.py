"""The paper's claims on our simulations, and the command that repeats its studies."""

import numpy as np
import pytest

from benchmarks.paper_studies.__main__ import STUDIES, main
from benchmarks.paper_studies.moments import approximate_moments, exact_moments, mean_nees
from benchmarks.paper_studies.scenario import DELTAS_M, position_error_m, random_walk, snapshots
from benchmarks.paper_studies.tracking import Trials
from gnss_stf.estimation import run_filter, run_particle_filter, run_smoother


@pytest.mark.parametrize(
    ("delta", "vb"), list(zip(DELTAS_M, (3.8, 9.1, 19.1, 65.6, 229.2), strict=True))
)
def test_table_1(delta, vb):
    model = snapshots(delta)
    truth, ys = model.sample(6000, seed=delta)
    found = approximate_moments(model, ys)
    assert 2.8 < mean_nees(*found["GEP2"], truth) < 3.1
    assert mean_nees(*found["VB"], truth) == pytest.approx(vb, rel=0.25)  # on another sky


def test_the_studies_importance_sampling_agrees_with_sampling_from_the_prior():
    model, rng = snapshots(10), np.random.default_rng(0)
    _, ys = model.sample(3, rng)
    means, covariances = exact_moments(model, ys, rng)
    plain = run_particle_filter(model, ys, particles=400_000, seed=rng)
    variances = np.einsum("kii->ki", covariances)
    assert np.all(position_error_m(means, plain.mean) < 0.05 * np.sqrt(variances.sum(axis=1)))
    assert np.einsum("kii->ki", plain.covariance) == pytest.approx(variances, rel=0.06)


@pytest.mark.parametrize(("q", "delta"), [(0.5, 3), (5, 5), (5, 20)])
def test_stf_and_sts_are_the_most_accurate_and_need_five_iterations(q, delta):
    trials = Trials(random_walk(q, delta), 20, np.random.default_rng(0))
    for run, (ours, *others) in (
        (run_filter, ("stf", "stvbf", "tvbf", "kf")),
        (run_smoother, ("sts", "tvbs", "rts")),
    ):
        best = np.median(trials.rmse_m(run, ours))
        assert all(best < np.median(trials.rmse_m(run, other)) for other in others)
        assert best < 1.01 * np.median(trials.rmse_m(run, ours, iterations=30))
    # The paper claims that STS converges sooner than STVBS. After 30 iterations they can tie.
    assert best < np.median(trials.rmse_m(run_smoother, "stvbs", iterations=5))
    excess = trials.rmse_m(run_filter, "stf")[:2] / trials.particle_rmse_m(2, 10_000)
    assert excess.mean() < 1.05


def test_the_command_writes_every_study_and_repeats_with_its_seed(tmp_path, monkeypatch):
    monkeypatch.setattr("benchmarks.paper_studies.tracking.STEPS", 10)
    main(["--quick", "-o", str(tmp_path)])
    report = (tmp_path / "report.md").read_text(encoding="utf-8")
    assert {path.stem for path in tmp_path.glob("*.png")} == set(STUDIES)
    assert "nan" not in report
    for seed, same in (("0", True), ("1", False)):
        main(["--quick", "--only", "smoothers", "--seed", seed, "-o", str(tmp_path)])
        section = (tmp_path / "report.md").read_text(encoding="utf-8").split("## ")[1]
        assert (section in report) == same
