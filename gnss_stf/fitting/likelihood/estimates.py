"""Estimates each method's range noise, the Doppler's and the process noise, with intervals."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from gnss_stf.arrays import Records
from gnss_stf.config import Config, flatten, load_config
from gnss_stf.config.schema import Skewed
from gnss_stf.errors import DataError
from gnss_stf.fitting import doubts
from gnss_stf.fitting.likelihood import unknowns
from gnss_stf.fitting.likelihood.em import expectation_maximisation
from gnss_stf.fitting.likelihood.evidence import Evidence, score
from gnss_stf.fitting.likelihood.metropolis import particle_metropolis
from gnss_stf.fitting.likelihood.noise import centred
from gnss_stf.fitting.likelihood.samples import NOISE_SETTINGS
from gnss_stf.fitting.likelihood.search import Estimate, Search
from gnss_stf.fitting.pieces import Piece
from gnss_stf.fitting.plan import Plan, Report, is_independent


class Estimates:
    """Makes the estimates that a plan asks for, and holds them."""

    def __init__(self, pieces: Sequence[Piece], start: Config, plan: Plan, report: Report) -> None:
        self._pieces, self._start, self._plan, self._report = pieces, start, plan, report
        self.use_reference = pieces[0].reference is not None and plan.estimator == "likelihood"
        # Turning δ down as the filter goes would hide any error in it. Likewise for the drift.
        held = ["adaptation.reflections_s", *["adaptation.drift_s"] * ("motion" in plan.parameters)]
        self.config = load_config(start, dict.fromkeys(held, 0.0))
        self.values: dict[str, float] = {}
        self.intervals: dict[str, tuple[float, float]] = {}
        self.figures: dict[str, dict[str, float]] = {method: {} for method in plan.methods}
        self.warnings: list[str] = []
        self._found: dict[str, Estimate] = {}

        for method in plan.methods:
            errors = self._errors(method)
            doubts.require_enough(errors, start.persistence.exponent)
            self.figures[method]["start_score"] = score(errors, self.config, method)
        if "doppler" in plan.parameters and start.signals.doppler:
            self._estimate_doppler(Evidence(pieces, plan.methods[0]))
        self._rough: Estimate | None = None
        if "motion" in plan.parameters or is_independent(start):
            self._estimate_motion(plan.methods[0])
        self.errors = [self._estimate_code(method) for method in plan.methods][0]  # noqa: RUF015
        """The range errors under the first method's estimate."""

    def _estimate_doppler(self, evidence: Evidence) -> None:
        if evidence.doppler(self.config).weight.sum() >= doubts.FEWEST_ERRORS:
            chosen = unknowns.doppler_unknowns(self.config, self._plan.parameters)
            search = Search(evidence.doppler, self.config, chosen)
            self._take(search.run(partial(self._report, "Doppler noise")))

    def _estimate_motion(self, method: str) -> None:
        """Each noise makes up for what the other lacks, so σ needs this even if it is not kept."""
        progress, groups = partial(self._report, "Process noise"), self._plan.parameters
        evidence = Evidence(self._pieces, method)
        code = unknowns.code_unknowns(self.config, method, groups)
        self._rough = Search(evidence.code, self.config, code).run(progress, roughly=True)
        rough = code.write(self.config, self._rough.point)
        chosen = unknowns.motion_unknowns(rough, with_clock="motion" in groups)
        search = Search(evidence.motion, rough, chosen)
        if "motion" in groups:
            self._take(search.run(progress))
        elif chosen.keys and not self.use_reference:
            best = search.maximise(evidence.motion(rough))[0]
            self.config = chosen.write(self.config, chosen.read(best))

    def _estimate_code(self, method: str) -> Records:
        self._found[method] = estimate = self._search_code(method)
        self._take(estimate)
        self.config = centred(self.config, method)
        if isinstance(getattr(self.config, method), Skewed):
            self.values[f"{method}.mu_m"] = flatten(self.config)[f"{method}.mu_m"]
        errors, figures = self._errors(method), self.figures[method]
        figures |= {"fitted_score": score(errors, self.config, method), **estimate.diagnostics}
        self.warnings += doubts.of_score(method, figures)
        return errors

    def _search_code(self, method: str) -> Estimate:
        evidence, plan = Evidence(self._pieces, method, self.use_reference), self._plan
        chosen = unknowns.code_unknowns(self.config, method, plan.parameters)
        progress = partial(self._report, f"{method.upper()} range noise")
        stf, stvbf = self._start.stf, self._start.stvbf
        alike = all(getattr(stf, name) == getattr(stvbf, name) for name in NOISE_SETTINGS)
        if method == "stvbf" and alike and "stf" in self._found:
            return replace(self._found["stf"], unknowns=chosen)
        if plan.estimator == "paper" and method == "ekf":
            return expectation_maximisation(evidence, self.config, chosen, progress)
        begin = self._rough.point if self._rough and self._rough.unknowns == chosen else None
        estimate = Search(evidence.code, self.config, chosen).run(progress, begin)
        if plan.estimator == "likelihood":
            return estimate
        progress = partial(self._report, f"{method.upper()} particle Metropolis")
        return particle_metropolis(evidence, self.config, estimate, plan.steps, plan.seed, progress)

    def _errors(self, method: str) -> Records:
        return Evidence(self._pieces, method, self.use_reference).code_errors(self.config)

    def _take(self, estimate: Estimate) -> None:
        if estimate.unsettled and is_independent(self._start):  # else it is only for reading
            raise DataError(f"no convergence: {estimate.unsettled}")
        keys, points = estimate.unknowns.keys, [estimate.point, estimate.low, estimate.high]
        values, low, high = estimate.unknowns.values(np.array(points)).tolist()
        self.values |= dict(zip(keys, values, strict=True))
        self.config = load_config(self.config, self.values)
        if not estimate.unsettled:
            self.intervals |= dict(zip(keys, zip(low, high, strict=True), strict=True))
        self.warnings += doubts.of_estimate(estimate)
