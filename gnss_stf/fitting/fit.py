"""A whole fit: the Doppler noise, each method's range noise, and the process noise."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gnss_stf.arrays import Records
from gnss_stf.config import Config, flatten, load_config
from gnss_stf.config.schema import Skewed
from gnss_stf.errors import DataError
from gnss_stf.fitting import accuracy, doubts, persistence, unknowns
from gnss_stf.fitting.likelihood.em import expectation_maximisation
from gnss_stf.fitting.likelihood.evidence import Evidence, score
from gnss_stf.fitting.likelihood.metropolis import particle_metropolis
from gnss_stf.fitting.likelihood.noise import centred
from gnss_stf.fitting.likelihood.samples import NOISE_SETTINGS, run_filter
from gnss_stf.fitting.likelihood.search import Estimate, Progress, Search
from gnss_stf.fitting.pieces import Piece
from gnss_stf.fitting.plan import Plan
from gnss_stf.fitting.result import Fit, Parameter
from gnss_stf.positioning.records import DOPPLER

Report = Callable[[str, float], None]
"""Is told the task at hand, and what part of it is done."""


def fit(
    pieces: Sequence[Piece], start: Config, plan: Plan, report: Report = lambda *_: None
) -> Fit:
    """Fit the settings that `plan` names. Raises DataError if the data do not settle them."""
    logs = tuple(
        dict.fromkeys(f for it in pieces for f in it.measurements.provenance.observation_files)
    )
    try:
        return _Fitter(pieces, start, plan, report).run(logs)
    except DataError as error:
        named = logs[0] + (f" and {len(logs) - 1:,} more" if logs[1:] else "")
        raise error if str(error).startswith(logs) else DataError(f"{named}: {error}") from None


class _Fitter:
    """Carries the estimates from one stage to the next."""

    def __init__(self, pieces: Sequence[Piece], start: Config, plan: Plan, report: Report) -> None:
        self.pieces, self.start, self.plan, self.report = pieces, start, plan, report
        self.has_reference = all(piece.reference is not None for piece in pieces)
        self.use_reference = self.has_reference and plan.estimator == "likelihood"
        # Turning δ down as the filter goes would hide any error in it.
        self.config = load_config(start, {"adaptation.reflections_s": 0.0})
        if "motion" in plan.parameters:
            self.config = load_config(self.config, {"adaptation.drift_s": 0.0})
        self.estimates: dict[str, Estimate] = {}
        self.changes: dict[str, float] = {}
        self.intervals: dict[str, tuple[float, float]] = {}
        self.figures: dict[str, dict[str, float]] = {method: {} for method in plan.methods}
        self.warnings: list[str] = []

    def run(self, logs: tuple[str, ...]) -> Fit:
        methods, groups = self.plan.methods, self.plan.parameters
        for method in methods:
            errors = self._errors(method)
            doubts.require_enough(errors)
            self.figures[method]["start_score"] = score(errors, self.config, method)

        if "doppler" in groups and self.config.signals.doppler:
            self._fit_doppler(Evidence(self.pieces, methods[0]))
        if "motion" in groups:
            self._fit_motion(Evidence(self.pieces, methods[0]))
        all_errors = [self._fit_code(method) for method in methods]
        if "stvbf" in methods and self.has_reference:
            progress = partial(self.report, "STVBF's covariance scale")
            scale = accuracy.best_covariance_scale(self.pieces, self._written(), progress)
            self.warnings += doubts.of_scale(scale)
            self._set({"stvbf.covariance_scale": scale})
        for method in methods if self.has_reference else ():
            for name, config in (("start", self.start), ("written", self._written())):
                rmse_m = accuracy.horizontal_rmse_m(self.pieces, config, method)
                self.figures[method][f"{name}_horizontal_rmse_m"] = rmse_m
            self.warnings += doubts.of_rmse(method, self.figures[method])

        start, estimate, written = map(flatten, (self.start, self.config, self._written()))
        return Fit(
            config=self._written(),
            estimated=self.config,
            basis=self._basis(),
            logs=logs,
            epochs=sum(len(piece.measurements.tag_gps_s) for piece in self.pieces),
            parameters={
                key: Parameter(start[key], estimate[key], self.intervals.get(key), written[key])
                for key in start
                if key in self.changes
            },
            methods=self.figures,
            errors=all_errors[0],
            true_errors=self.use_reference,
            warnings=tuple(self.warnings),
        )

    def _fit_doppler(self, evidence: Evidence) -> None:
        """The filter learns this scale itself."""
        runs = (run_filter(piece, self.config, evidence.method) for piece in self.pieces)
        learnt = np.concatenate([run.log.epochs["log_scale"][:, DOPPLER] for run in runs])
        sigma_mps = self.config.doppler.sigma_mps * float(np.exp(np.median(learnt)))
        self._set({"doppler.sigma_mps": sigma_mps, "doppler.slope": self.config.doppler.slope})

    def _fit_motion(self, evidence: Evidence) -> None:
        """The process noise would make up for wrong range noise, so that gets a first fit."""
        progress = partial(self.report, "Process noise")
        code = unknowns.code_unknowns(self.config, evidence.method, self.plan.parameters)
        rough = code.write(
            self.config, Search(evidence.code, self.config, code).run(progress).point
        )
        self._take(Search(evidence.motion, rough, unknowns.motion_unknowns(rough)).run(progress))

    def _fit_code(self, method: str) -> Records:
        chosen = unknowns.code_unknowns(self.config, method, self.plan.parameters)
        self.estimates[method] = estimate = self._estimate_code(method, chosen)
        self._take(estimate)
        self.config = centred(self.config, method)
        errors, written = self._errors(method), self.config
        figures = self.figures[method]
        figures |= {"fitted_score": score(errors, self.config, method), **estimate.diagnostics}
        self.warnings += doubts.of_score(method, figures)
        # A configuration with no persistence, such as the paper's, takes errors as independent.
        if self.config.persistence.time_s > 0:
            figures["repetition"] = repeats = persistence.repetition(errors, written, method)
            written = persistence.allow_for(repeats, written, method, chosen)
        settings = flatten(centred(written, method))
        mu = [f"{method}.mu_m"] * isinstance(getattr(written, method), Skewed)
        self.changes |= {key: settings[key] for key in (*chosen.keys, *mu)}
        return errors

    def _estimate_code(self, method: str, chosen: unknowns.Unknowns) -> Estimate:
        evidence, plan = Evidence(self.pieces, method, self.use_reference), self.plan
        progress: Progress = partial(self.report, f"{method.upper()} range noise")
        stf, stvbf = self.start.stf, self.start.stvbf
        alike = all(getattr(stf, name) == getattr(stvbf, name) for name in NOISE_SETTINGS)
        if method == "stvbf" and alike and "stf" in self.estimates:
            return replace(self.estimates["stf"], unknowns=chosen)
        if plan.estimator == "paper" and method == "ekf":
            return expectation_maximisation(evidence, self.config, chosen, progress)
        estimate = Search(evidence.code, self.config, chosen).run(progress)
        if plan.estimator == "likelihood":
            return estimate
        progress = partial(self.report, f"{method.upper()} particle Metropolis")
        return particle_metropolis(evidence, self.config, estimate, plan.steps, plan.seed, progress)

    def _errors(self, method: str) -> Records:
        return Evidence(self.pieces, method, self.use_reference).code_errors(self.config)

    def _take(self, estimate: Estimate) -> None:
        keys = estimate.unknowns.keys
        values, low, high = estimate.unknowns.values(
            np.array([estimate.point, estimate.low, estimate.high])
        ).tolist()
        self._set(dict(zip(keys, values, strict=True)))
        self.intervals |= dict(zip(keys, zip(low, high, strict=True), strict=True))
        self.warnings += doubts.of_estimate(estimate)

    def _set(self, values: dict[str, float]) -> None:
        self.config = load_config(self.config, values)
        self.changes |= values

    def _written(self) -> Config:
        rounded = {key: float(f"{value:.4g}") for key, value in self.changes.items()}
        return load_config(self.start, rounded)

    def _basis(self) -> str:
        if self.plan.estimator == "paper":
            return f"the paper's estimators (seed {self.plan.seed})"
        if self.use_reference:
            return "maximum likelihood of the true range errors"
        return "maximum evidence, with no reference"
