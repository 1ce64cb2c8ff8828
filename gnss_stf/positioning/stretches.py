"""Joins and cuts stretches of epochs, whose records point into each other's tables."""

from collections.abc import Sequence

import numpy as np

from gnss_stf.measurements.records import Signal
from gnss_stf.positioning.records import Epoch, Equation, Outcome, Stretch
from gnss_stf.records import stack, table


def empty() -> Stretch:
    """Return a stretch of no epochs, which tells the compiler the types."""
    tables = table(Epoch, 0), table(Signal, 0), table(Outcome, 0), table(Equation, 0)
    return Stretch(*tables, np.zeros((0, 2, 0)))


def join(parts: Sequence[Stretch]) -> Stretch:
    """Join consecutive stretches that kept their equations. The last has the most states."""
    if len(parts) == 1:
        return parts[0]
    whole = Stretch(
        stack([part.epochs for part in parts]),
        stack([part.signals for part in parts]),
        stack([part.outcomes for part in parts]),
        stack([part.equations for part in parts]),
        np.zeros((sum(len(part.epochs) for part in parts), *parts[-1].jumps.shape[1:])),
    )
    epoch = signal = equation = 0
    for part in parts:
        own = slice(epoch, epoch + len(part.epochs))
        whole.jumps[own, :, : part.jumps.shape[2]] = part.jumps
        _renumber(whole, own, slice(equation, equation + len(part.equations)), signal, equation)
        epoch, signal = own.stop, signal + len(part.signals)
        equation += len(part.equations)
    return whole


def cut(whole: Stretch, first: int, end: int) -> Stretch:
    """Return a copy of some epochs of a stretch that kept its equations."""
    epochs = whole.epochs[first:end]
    signals = slice(int(epochs["signals"][0, 0]), int(epochs["signals"][-1, 1]))
    equations = slice(int(epochs["equations"][0, 0]), int(epochs["equations"][-1, -1]))
    part = Stretch(
        stack([epochs]),
        stack([whole.signals[signals]]),
        stack([whole.outcomes[signals]]),
        stack([whole.equations[equations]]),
        whole.jumps[first:end].copy(),
    )
    _renumber(part, slice(None), slice(None), -signals.start, -equations.start)
    return part


def _renumber(
    stretch: Stretch, epochs: slice, equations: slice, by_signals: int, by_equations: int
) -> None:
    stretch.epochs["signals"][epochs] += by_signals
    stretch.epochs["equations"][epochs] += by_equations
    signal = stretch.equations["signal"][equations]
    np.add(signal, by_signals, out=signal, where=signal >= 0)
