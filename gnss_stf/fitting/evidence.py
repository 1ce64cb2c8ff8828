"""The likelihoods that the default estimator climbs.

Each range is set against what all other measurements, earlier and later, say of it. Where
expectation propagation has settled, the slope of that likelihood is the slope of the evidence.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gnss_stf.arrays import Floats, Ints, Records
from gnss_stf.config import Config
from gnss_stf.fitting import propagation
from gnss_stf.fitting.chain import Chain, infer, linear_model
from gnss_stf.fitting.density import Noise, code_noise, doppler_noise, log_density
from gnss_stf.fitting.pieces import Piece
from gnss_stf.fitting.reference import pinned
from gnss_stf.fitting.samples import Run, pooled, run_filter
from gnss_stf.fitting.search import Likelihood
from gnss_stf.positioning.records import CODE


@dataclass(frozen=True)
class Ranges:
    """A piece's linear model, whose `chosen` lines are its ranges, with a sample for each."""

    run: Run
    chain: Chain
    chosen: Ints
    samples: Records


@dataclass(frozen=True)
class Evidence:
    """What some pieces say about the settings of one method."""

    pieces: Sequence[Piece]
    method: str
    use_reference: bool = False

    def ranges(self, piece: Piece, config: Config) -> Ranges:
        """Filter a piece, and match its ranges' sites to the configured noise."""
        run = run_filter(piece, config, self.method)
        chain, chosen = linear_model(run, config), run.select(CODE)
        samples = run.samples(chosen)
        share = samples["share"]
        if self.use_reference and piece.reference is not None:
            chain, lines = pinned(run, chain, piece.reference)
            chosen, samples, share = np.arange(len(lines)), run.samples(lines), np.ones(len(lines))
        propagation.refine(chain, chosen, code_noise(samples, config, self.method), share)
        return Ranges(run, chain, chosen, samples)

    def code_errors(self, config: Config) -> Records:
        """Return the ranges' errors: against the reference, or else against all other data."""
        parts = []
        for piece in self.pieces:
            ranges = self.ranges(piece, config)
            errors = propagation.left_out(ranges.chain, ranges.chosen)
            ranges.samples["error"], ranges.samples["variance"] = errors
            parts.append(ranges.samples)
        return pooled(parts)

    def code(self, config: Config) -> Likelihood:
        return code_likelihood(self.code_errors(config), self.method)

    def doppler(self, config: Config) -> Likelihood:
        """The filter's own prediction serves here, since it learns this noise's scale anyway."""
        runs = (run_filter(piece, config, self.method) for piece in self.pieces)
        samples = pooled([run.doppler_errors() for run in runs])
        return _likelihood(samples, partial(doppler_noise, samples))

    def motion(self, config: Config) -> Likelihood:
        """Return each epoch's evidence as a function of the process noise, with the sites held."""
        held = [self.ranges(piece, config) for piece in self.pieces]

        def terms(settings: Config, _: float) -> Floats:
            chains = (it.chain._replace(noise=linear_model(it.run, settings).noise) for it in held)
            return np.concatenate([infer(chain, smooth=False).evidence for chain in chains])

        tag_gps_s = np.concatenate([it.run.log.epochs["tag_gps_s"] for it in held])
        return Likelihood(terms, np.ones(len(tag_gps_s)), tag_gps_s, np.zeros(len(tag_gps_s), int))


def code_likelihood(samples: Records, method: str) -> Likelihood:
    """Return the likelihood of range errors under a method's noise."""
    return _likelihood(samples, partial(code_noise, samples, method=method))


def score(samples: Records, config: Config, method: str) -> float:
    """Return the mean log-density of range errors in metres."""
    terms = code_likelihood(samples, method).terms(config, 0.0)
    return float(np.average(terms, weights=samples["weight"]))


def _likelihood(samples: Records, noise: Callable[[Config], Noise]) -> Likelihood:
    def terms(config: Config, offset: float) -> Floats:
        return log_density(samples["error"] - offset, samples["variance"], noise(config))

    return Likelihood(terms, samples["weight"], samples["tag_gps_s"], samples["satellite"])
