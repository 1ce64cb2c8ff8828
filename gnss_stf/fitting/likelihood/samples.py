"""A pass of the filter, and the errors that a likelihood is formed of."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gnss_stf.arrays import Ints, Records
from gnss_stf.config import Config, load_config
from gnss_stf.config.schema import Skewed
from gnss_stf.fitting.pieces import Piece
from gnss_stf.measurements.records import Signal
from gnss_stf.positioning import stretches
from gnss_stf.positioning.filter import Filter
from gnss_stf.positioning.model.states import CLOCK, VELOCITY
from gnss_stf.positioning.records import KINDS, Belief, Equation, Outcome, SignalType, Stretch
from gnss_stf.records import Table, layout
from gnss_stf.satellites.ephemerides import satellite_key

SAMPLE = np.dtype(
    [
        # A measurement less what all the others say of it: its noise, plus a normal error.
        ("error", "f8"),
        ("variance", "f8"),  # of that normal error
        ("share", "f8"),  # how much of an independent error it is
        ("weight", "f8"),  # that, and the shares of those that were thinned out for it
        # What its noise depends on.
        ("signal", layout(Signal)),
        ("outcome", layout(Outcome)),
        ("type", layout(SignalType)),  # as the filter knew it at the end of the piece
        ("speed_mps", "f8"),
        # What it may be correlated by.
        ("tag_gps_s", "f8"),
        ("satellite", "i4"),
        ("row", "i4"),  # of the measurements
    ],
    align=True,
)

NOISE_SETTINGS = tuple(name for name in Skewed.__struct_fields__ if name != "iterations")
_MOST_SAMPLES = 15_000


@dataclass(frozen=True)
class Run:
    """One pass of the filter over a piece, with every line that it linearised."""

    piece: Piece
    log: Stretch
    belief: Belief
    lines: Table[Equation]
    kind: Ints
    epoch: Ints
    """`kind` and `epoch` have a value for each line."""

    def select(self, kind: int) -> Ints:
        """Return the numbers of the measurements' lines of one kind, as far as they count."""
        counts = (self.lines["signal"] >= 0) & (self.lines["exponent"] > 0)
        return np.flatnonzero((self.kind == kind) & counts)

    def samples(self, chosen: Ints) -> Records:
        """Return a sample for each of these lines, with no error yet."""
        rows = self.lines["signal"][chosen]
        signals, samples = self.log.signals[rows], np.zeros(len(rows), SAMPLE)
        samples["share"] = samples["weight"] = self.lines["exponent"][chosen]
        samples["row"] = rows
        samples["signal"], samples["outcome"] = signals, self.log.outcomes[rows]
        samples["type"] = self.belief.types[self.lines["type_row"][chosen]]
        epochs, epoch = self.log.epochs, self.epoch[chosen]
        samples["speed_mps"] = np.linalg.norm(epochs["state"][:, VELOCITY:CLOCK], axis=1)[epoch]
        samples["tag_gps_s"] = epochs["tag_gps_s"][epoch]
        samples["satellite"] = satellite_key(signals["system"], signals["prn"])
        return samples


def run_filter(piece: Piece, config: Config, method: str) -> Run:
    """Filter a piece, and keep its lines. STVBF's model is run by STF, which needs no scaling."""
    if method == "stvbf":
        noise = {f"stf.{name}": getattr(config.stvbf, name) for name in NOISE_SETTINGS}
        config, method = load_config(config, noise), "stf"
    forward = Filter(config, method, keep_equations=True)
    log = stretches.join(list(forward.push(piece.measurements)))
    counts = np.diff(log.epochs["equations"]).ravel()
    epoch, kind = np.divmod(np.repeat(np.arange(len(counts)), counts), KINDS)
    return Run(piece, log, forward.belief, log.equations, kind, epoch)


def pooled(parts: Sequence[Records]) -> Records:
    """Join samples, and thin them where they are many: first those that repeat an error.

    The choice goes by row, so that it stays the same from one pass of the filter to the next.
    """
    samples = np.concatenate(parts)
    least = samples["weight"].sum() / _MOST_SAMPLES
    lots = np.random.default_rng(0).random(samples["row"].max(initial=0) + 1)
    samples = samples[lots[samples["row"]] * least < samples["weight"]]
    samples["weight"] = np.maximum(samples["weight"], least)
    return samples
