"""A whole fit: estimate the noise, let the track choose the settings, and describe the receiver."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from gnss_stf.config import Config, flatten, load_config
from gnss_stf.errors import DataError
from gnss_stf.fitting import accuracy, doubts, receiver
from gnss_stf.fitting.choice import Choice, Chooser
from gnss_stf.fitting.directions import own_directions, shared_directions
from gnss_stf.fitting.judge import Gain, Judge, coverage, horizontal_gain
from gnss_stf.fitting.likelihood.estimates import Estimates
from gnss_stf.fitting.pieces import Piece
from gnss_stf.fitting.plan import Plan, Report, is_independent
from gnss_stf.fitting.result import Fit, Parameter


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
    """Carries the settings from one stage to the next."""

    def __init__(self, pieces: Sequence[Piece], start: Config, plan: Plan, report: Report) -> None:
        self.pieces, self.start, self.plan, self.report = pieces, start, plan, report
        self.estimates = Estimates(pieces, start, plan, report)
        self.judge = Judge(pieces, start)
        self.config, self.values = start, dict(self.estimates.values)
        self.figures = self.estimates.figures
        # The likelihood takes a lasting reflection for many, so only these start from it.
        self.offers_estimates = is_independent(start) or plan.estimator == "paper"
        self.warnings = self.estimates.warnings if self.offers_estimates else []

    def run(self, logs: tuple[str, ...]) -> Fit:
        methods, groups = self.plan.methods, self.plan.parameters
        if "stvbf" in methods and self.judge.has_reference:
            self._estimate_covariance_scale()
        for method in methods:
            self._choose(method)
        learnt = self._describe_receiver(methods[0]) if "receiver" in groups else {}
        start, chosen = flatten(self.start), flatten(self.config)
        changes = {key: float(f"{it:.4g}") for key, it in chosen.items() if it != start[key]}
        written = load_config(self.start, changes | learnt)
        for method in methods if self.judge.has_reference else ():
            for name, config in (("start", self.start), ("written", written)):
                rmse_m = accuracy.horizontal_rmse_m(self.pieces, config, method)
                self.figures[method][f"{name}_horizontal_rmse_m"] = rmse_m
            self.warnings += doubts.of_rmse(method, self.figures[method])
        intervals, settings = self.estimates.intervals, flatten(written)
        return Fit(
            config=written,
            estimated=self.estimates.config,
            basis=self._basis(),
            yardstick="the reference" if self.judge.has_reference else "the smoother",
            logs=logs,
            epochs=sum(len(piece.measurements) for piece in self.pieces),
            parameters={
                key: Parameter(start[key], self.values[key], intervals.get(key), settings[key])
                for key in start
                if key in self.values
            },
            receiver=learnt,
            methods=self.figures,
            errors=self.estimates.errors,
            true_errors=self.estimates.use_reference,
            warnings=tuple(self.warnings),
        )

    def _estimate_covariance_scale(self) -> None:
        config = load_config(self.start, self.values if self.offers_estimates else {})
        progress = partial(self.report, "STVBF's covariance scale")
        scale = accuracy.best_covariance_scale(self.pieces, config, progress)
        self.warnings += doubts.of_scale(scale)
        self.values["stvbf.covariance_scale"] = scale

    def _choose(self, method: str) -> None:
        """The first method also decides on the settings that all share."""
        judge, groups, is_first = self.judge, self.plan.parameters, method == self.plan.methods[0]
        others = tuple(f"{name}." for name in self.plan.methods if name != method)
        keys = [key for key in self.values if not key.startswith(others)]
        keys = [key for key in keys if is_first or key.startswith(f"{method}.")]
        source = self.values if self.offers_estimates else flatten(load_config())
        rival, directions = {key: source[key] for key in keys}, []
        if not self.offers_estimates:
            directions = own_directions(self.config, method, groups)
            directions += shared_directions(self.config, groups, judge.has_reference) * is_first

        progress = partial(self.report, f"{method.upper()} tracks")
        progress(0.0)
        if self.plan.estimator == "paper":
            config = load_config(self.config, rival)
            choice = Choice(config, config, judge.sums(config, method))
        else:
            choice = Chooser(judge, method, self.config, rival, directions).choose(progress)
        self.config, found = choice.config, flatten(choice.found)
        self.values = {key: found[key] for it in directions for key in it} | self.values

        before, figures = judge.sums(self.start, method), self.figures[method]
        name = "in_sample" if self.plan.estimator == "paper" else "held_out"
        gain = horizontal_gain(before, choice.held_out)
        figures |= _figures(f"{name}_gain", gain)
        if choice.refused is not None:
            figures |= _figures("refused_gain", horizontal_gain(before, choice.refused))
        if judge.has_reference:
            figures["start_coverage_95"] = coverage(before)
            figures[f"{name}_coverage_95"] = coverage(choice.held_out)
        elif self.plan.estimator == "paper":
            self.warnings += doubts.of_gain(method, gain.mean)

    def _describe_receiver(self, method: str) -> dict[str, Any]:
        """It is measured, not searched for, so it is kept unless cold starts speak against it."""
        self.report("Cold starts", 0.0)
        learnt = receiver.learn((it.measurements for it in self.pieces), self.config, method)
        if not any(learnt.values()):
            return {}
        if gain := receiver.cold_start_gain(self.judge, self.config, method):
            self.figures[method] |= _figures("cold_start_gain", gain)
        return {} if gain and gain.mean < -gain.error else learnt

    def _basis(self) -> str:
        if self.plan.estimator == "paper":
            return f"the paper's estimators (seed {self.plan.seed})"
        if self.estimates.use_reference:
            return "maximum likelihood of the true range errors"
        return "maximum evidence, with no reference"


def _figures(name: str, gain: Gain) -> dict[str, float]:
    """Give a gain as the fraction of the error that goes."""
    ratio = math.exp(-gain.mean)
    return {name: 1 - ratio, f"{name}_standard_error": ratio * gain.error}
