"""The likelihoods that the default estimator climbs.

Each range is set against what all other measurements, earlier and later, say of it. Where
expectation propagation has settled, the slope of that likelihood is the slope of the evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gnss_stf.arrays import Floats, Ints, Records
from gnss_stf.config import Config
from gnss_stf.fitting.likelihood import propagation
from gnss_stf.fitting.likelihood.chain import Chain, dynamics, infer, linear_model
from gnss_stf.fitting.likelihood.density import log_density, mixture_log_density
from gnss_stf.fitting.likelihood.noise import code_noise, doppler_noise
from gnss_stf.fitting.likelihood.reference import pinned
from gnss_stf.fitting.likelihood.samples import Run, pooled, run_filter
from gnss_stf.fitting.likelihood.search import Likelihood
from gnss_stf.fitting.pieces import Piece
from gnss_stf.positioning.records import CODE, DOPPLER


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
        """Return the likelihood of the Dopplers, each against all other data."""
        parts = []
        for piece in self.pieces:
            run = run_filter(piece, config, self.method)
            chain, chosen = linear_model(run, config), run.select(DOPPLER)
            parts.append(run.samples(chosen))
            noise = doppler_noise(parts[-1], config)
            # Its own epoch says most of a Doppler, and there no error repeats.
            density, share = partial(mixture_log_density, noise=noise), np.ones(len(chosen))
            propagation.refine(chain, chosen, noise.direct, share, density)
            parts[-1]["error"], parts[-1]["variance"] = propagation.left_out(chain, chosen)
        samples = pooled(parts)

        def terms(settings: Config, offset: float) -> Floats:
            noise = doppler_noise(samples, settings)
            return mixture_log_density(samples["error"] - offset, samples["variance"], noise)

        return Likelihood(terms, samples["weight"], samples["tag_gps_s"], samples["satellite"])

    def motion(self, config: Config) -> Likelihood:
        """Return each epoch's evidence as a function of the process noise, with the sites held."""
        held = [self.ranges(piece, config) for piece in self.pieces]

        def terms(settings: Config, _: float) -> Floats:
            chains = (it.chain._replace(noise=dynamics(it.run, settings, True)[1]) for it in held)
            return np.concatenate([infer(chain, smooth=False).evidence for chain in chains])

        tag_gps_s = np.concatenate([it.run.log.epochs["tag_gps_s"] for it in held])
        return Likelihood(terms, np.ones(len(tag_gps_s)), tag_gps_s, np.zeros(len(tag_gps_s), int))


def code_likelihood(samples: Records, method: str) -> Likelihood:
    """Return the likelihood of range errors under a method's noise."""

    def terms(config: Config, offset: float) -> Floats:
        noise = code_noise(samples, config, method)
        return log_density(samples["error"] - offset, samples["variance"], noise)

    return Likelihood(terms, samples["weight"], samples["tag_gps_s"], samples["satellite"])


def score(samples: Records, config: Config, method: str) -> float:
    """Return the mean log-density of range errors in metres."""
    terms = code_likelihood(samples, method).terms(config, 0.0)
    return float(np.average(terms, weights=samples["weight"]))
