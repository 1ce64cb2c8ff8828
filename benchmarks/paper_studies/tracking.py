"""Section IV-B: the filters and smoothers on 100-step random walks."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from benchmarks.paper_studies.scenario import (
    DELTAS_M,
    STEPS,
    random_walk,
    rmse_m,
    with_student_noise,
)
from benchmarks.paper_studies.study import COLOURS, Study, boxes, panels, percent_above
from gnss_stf.arrays import Floats
from gnss_stf.estimation import StateSpaceModel, run_filter, run_particle_filter, run_smoother

_ITERATIONS = (1, 2, 3, 4, 5, 7, 10, 20, 30)
_PARTICLES = (300, 1000, 3000, 10_000, 30_000)
_PROCESS_NOISES_M = (0.5, 5)


class Trials:
    """Simulated trajectories, which every estimator gets alike."""

    def __init__(self, model: StateSpaceModel, count: int, rng: np.random.Generator) -> None:
        self._model, self._student = model, with_student_noise(model, rng)
        self._runs, self._rng = [model.sample(STEPS, rng) for _ in range(count)], rng

    def rmse_m(self, run: Callable, method: str, **options: int) -> Floats:
        model = self._student if method.startswith("tvb") else self._model
        return np.array([rmse_m(run(model, y, method, **options).mean, x) for x, y in self._runs])

    def particle_rmse_m(self, count: int, particles: int) -> Floats:
        """Run the particle filter on the first `count` trajectories."""
        options = {"particles": particles, "seed": self._rng}
        runs = self._runs[:count]
        return np.array(
            [rmse_m(run_particle_filter(self._model, y, **options).mean, x) for x, y in runs]
        )


def _convergence(
    study: Study, trials: Trials, axes: Axes, run: Callable, methods: tuple[str, ...]
) -> None:
    *iterating, gated = methods
    rows = {method.upper(): [] for method in iterating}
    for iterations in study.track(_ITERATIONS):
        for method in iterating:
            rmse = trials.rmse_m(run, method, iterations=iterations)
            rows[method.upper()].append(np.median(rmse))
    rows[gated.upper()] = [np.median(trials.rmse_m(run, gated))] * len(_ITERATIONS)
    caption = f"Median RMSE (m) for q = 5 m and δ = 5 m, {len(rmse)} replications."
    study.table(caption, ["Iterations", *_ITERATIONS], rows, ".3f")
    for name, values in rows.items():
        marker = "" if name == gated.upper() else "."
        axes.plot(_ITERATIONS, values, marker=marker, color=COLOURS[name], label=name)
    axes.set(xlabel="VB iterations", ylabel="Median RMSE (m)")
    axes.legend(frameon=False, ncols=2)


def convergence(study: Study) -> None:
    """The filters' RMSE against iterations, and the particle filter's against particles."""
    trials = Trials(random_walk(5, 5), study.replications(1000), study.rng)
    figure, (left, right) = panels(2)
    _convergence(study, trials, left, run_filter, ("stf", "stvbf", "tvbf", "kf"))

    count = study.replications(50)
    stf = trials.rmse_m(run_filter, "stf")[:count]
    excess = [percent_above(trials.particle_rmse_m(count, n), stf) for n in study.track(_PARTICLES)]
    caption = f"The particle filter's RMSE above STF's (%), on the first {count} replications."
    study.table(caption, ["Particles", *_PARTICLES], {"Median": map(np.median, excess)}, "+.1f")
    boxes(right, _PARTICLES, {"PF": excess})
    right.axhline(0, color=COLOURS["STF"])
    right.set(xlabel="Particles", ylabel="PF's RMSE above STF's (%)")
    study.save(figure)


def smoothers(study: Study) -> None:
    """The smoothers' RMSE against iterations, and against δ."""
    trials = Trials(random_walk(5, 5), study.replications(1000), study.rng)
    figure, axes = panels(1, width=6)
    methods = ("sts", "stvbs", "tvbs", "rts")
    _convergence(study, trials, axes, run_smoother, methods)
    study.save(figure)

    count, rows = study.replications(300), {}
    for delta in study.track(DELTAS_M):
        trials = Trials(random_walk(0.5, delta), count, study.rng)
        for method in methods:
            rmse = trials.rmse_m(run_smoother, method)
            rows.setdefault(method.upper(), []).append(np.median(rmse))
    caption = f"Median RMSE (m) for q = 0.5 m, {count} replications."
    study.table(caption, ["δ (m)", *DELTAS_M], rows, ".2f")


def skewness(study: Study) -> None:
    """The filters' RMSE against δ, for slow and fast motion."""
    count, particle_count = study.replications(1000), study.replications(40)
    figure, grid = panels(len(_PROCESS_NOISES_M))
    for q, axes in zip(_PROCESS_NOISES_M, grid, strict=True):
        medians, excess = {}, {}
        for delta in study.track(DELTAS_M):
            trials = Trials(random_walk(q, delta), count, study.rng)
            stf = trials.rmse_m(run_filter, "stf")
            others = {"STF1": trials.rmse_m(run_filter, "stf", ep_sweeps=1)}
            others |= {m.upper(): trials.rmse_m(run_filter, m) for m in ("stvbf", "tvbf", "kf")}
            for name, rmse in {"STF": stf, **others}.items():
                medians.setdefault(name, []).append(np.median(rmse))
            others["PF"] = trials.particle_rmse_m(particle_count, 10_000)
            for name, rmse in others.items():
                excess.setdefault(name, []).append(percent_above(rmse, stf[: len(rmse)]))

        head = ["δ (m)", *DELTAS_M]
        study.table(f"Median RMSE (m) for q = {q} m, {count} replications.", head, medians, ".2f")
        caption = (
            f"Median RMSE above STF's (%). PF: 10,000 particles, {particle_count} replications."
        )
        study.table(caption, head, {k: map(np.median, v) for k, v in excess.items()}, "+.1f")
        boxes(axes, DELTAS_M, excess)
        axes.axhline(0, color=COLOURS["STF"], linewidth=0.8)
        axes.set(title=f"q = {q} m", xlabel="δ (m)", ylabel="RMSE above STF's (%)")
    handles, names = axes.get_legend_handles_labels()
    figure.legend(handles, names, loc="outside upper center", ncols=len(names), frameon=False)
    study.save(figure)
