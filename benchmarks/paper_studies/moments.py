"""Section IV-A: how well EP and the older VB find the moments of one update."""

import numpy as np
from scipy import special, stats

from benchmarks.paper_studies.scenario import (
    DELTAS_M,
    DESIGN,
    SNAPSHOT_PRIOR,
    position_error_m,
    snapshots,
)
from benchmarks.paper_studies.study import Study, boxes, panels, percent_above
from gnss_stf.arrays import Floats
from gnss_stf.estimation import StateSpaceModel, run_filter, truncated_normal_moments

_SAMPLES = 2048
_PROPOSAL_NU = 10
_OUTLIER_SIZES = (0, 1, 2, 3, 5, 10)


def exact_moments(model: StateSpaceModel, ys: Floats, rng: np.random.Generator) -> tuple:
    """Return each snapshot's posterior mean and covariance by importance sampling.

    The paper draws from the prior, of which few samples land in the posterior. These quasi-random
    ones come from a t around EP's answer, and the exact density corrects them.
    """
    levels = stats.qmc.Sobol(4, seed=rng).random(_SAMPLES) + 2.0**-31
    unit = stats.t.ppf(levels, _PROPOSAL_NU)
    log_proposal = stats.t.logpdf(unit, _PROPOSAL_NU).sum(axis=1)
    guess = run_filter(model, ys, iterations=1, ep_sweeps=5)
    means, covariances = [], []
    for y, centre, root in zip(ys, guess.mean, np.linalg.cholesky(guess.covariance), strict=True):
        x = centre + unit @ root.T
        logs = model.noise.logpdf(y - x @ DESIGN.T).sum(axis=1)
        weights = special.softmax(logs - x**2 @ (0.5 / np.diag(SNAPSHOT_PRIOR)) - log_proposal)
        means.append(weights @ x)
        covariances.append((x - means[-1]).T * weights @ (x - means[-1]))
    return np.array(means), np.array(covariances)


def approximate_moments(model: StateSpaceModel, ys: Floats) -> dict[str, tuple]:
    found = {"VB": run_filter(model, ys, "stvbf", iterations=1000, state_tolerance=0.005)}
    for sweeps in range(1, 6):
        found[f"GEP{sweeps}"] = run_filter(model, ys, iterations=1, ep_sweeps=sweeps)
    return {name: (estimate.mean, estimate.covariance) for name, estimate in found.items()}


def mean_nees(mean: Floats, covariance: Floats, truth: Floats) -> float:
    error = (mean - truth)[:, :3, None]
    return float(np.mean(error.mT @ np.linalg.solve(covariance[:, :3, :3], error)))


def moments(study: Study) -> None:
    """Table I, and the means' distances from importance sampling."""
    count, repeated = study.replications(10_000), study.replications(1000)
    nees, distances = {}, {}
    for delta in study.track(DELTAS_M):
        model = snapshots(delta)
        truth, ys = model.sample(count, study.rng)
        exact, found = exact_moments(model, ys, study.rng), approximate_moments(model, ys)
        for name, (mean, covariance) in {"Exact": exact, **found}.items():
            nees.setdefault(name, []).append(mean_nees(mean, covariance, truth))
        found["Sampling again"] = exact_moments(model, ys[:repeated], study.rng)
        for name, (mean, _) in found.items():
            reference = exact[0][: len(mean)]
            share = position_error_m(mean, reference) / position_error_m(
                reference, truth[: len(mean)]
            )
            distances.setdefault(name, []).append(100 * share)

    head = ["δ (m)", *DELTAS_M]
    study.table(f"Mean NEES of the position, {count} replications.", head, nees, ".2f")
    medians = {name: map(np.median, samples) for name, samples in distances.items()}
    study.table("Median distance from the sampled mean, in % of its error.", head, medians, ".2f")
    figure, axes = panels(1)
    blues = ("#C6DBEF", "#6BAED6", "#3182BD", "#1762A8", "#08458A")
    boxes(axes, DELTAS_M, distances, **{f"GEP{n + 1}": blue for n, blue in enumerate(blues)})
    axes.set(
        xlabel="δ (m)", ylabel="Distance from the sampled mean\n(% of its error)", yscale="log"
    )
    figure.legend(loc="outside upper center", ncols=len(distances), frameon=False)
    study.save(figure)


def _random_order_mean(y: Floats, delta_m: float, rng: np.random.Generator) -> Floats:
    """REP1: one sweep, which takes any truncation but the greedy one until that is the last."""
    prior = np.diag([*np.diag(SNAPSHOT_PRIOR), *np.ones(8)])
    design = np.c_[DESIGN, delta_m * np.eye(8)]
    gain = np.linalg.solve(design @ prior @ design.T + np.eye(8), design @ prior).T
    mean, covariance = gain @ y, prior - gain @ design @ prior
    remaining = list(range(4, 12))
    while remaining:
        remaining.sort(key=(mean / np.sqrt(np.diag(covariance))).item)
        chosen = remaining.pop(rng.integers(1, len(remaining)) if len(remaining) > 1 else 0)
        mean, covariance, _ = truncated_normal_moments(mean, covariance, [chosen], ep_sweeps=1)
    return mean[:4]


def order(study: Study) -> None:
    """Greedy against random order, with one negative outlier of c standard deviations."""
    count, delta, differences = study.replications(1000), 20, []
    model = snapshots(delta)
    for size in study.track(_OUTLIER_SIZES):
        truth, ys = model.sample(count, study.rng)
        errors = ys - truth @ DESIGN.T
        outliers = errors.min(axis=1, initial=0) - size * np.hypot(1, delta)
        errors[np.arange(count), study.rng.integers(8, size=count)] = outliers
        ys = truth @ DESIGN.T + errors
        exact, _ = exact_moments(model, ys, study.rng)
        greedy = run_filter(model, ys, iterations=1, ep_sweeps=1).mean
        random = np.array([_random_order_mean(y, delta, study.rng) for y in ys])
        differences.append(percent_above(*(position_error_m(m, exact) for m in (random, greedy))))

    rows = {
        "Median excess of REP1's error (%)": map(np.median, differences),
        "GEP1 is the closer (% of runs)": [100 * np.mean(d > 0) for d in differences],
    }
    study.table(f"δ = {delta} m, {count} replications.", ["c", *_OUTLIER_SIZES], rows, ".0f")
    figure, axes = panels(1, width=6)
    boxes(axes, _OUTLIER_SIZES, {"EP": differences})
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set_yscale("symlog", linthresh=100)
    axes.set_ylim(bottom=-100)
    axes.set(xlabel="Size c of the negative outlier", ylabel="REP1's error above GEP1's (%)")
    study.save(figure)
