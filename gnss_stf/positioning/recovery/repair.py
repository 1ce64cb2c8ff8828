"""Lets the smoother mend a start that the filter later gave up."""

import numpy as np

from gnss_stf.positioning.model.states import CLOCK
from gnss_stf.positioning.records import CODE, Stretch


def repair_starts(window: Stretch) -> None:
    """Join each abandoned start to what followed it.

    No spare ranges ever bore such a start out, so the receiver did not jump: the start was wrong.
    The jump moves back to it, and its ranges are left out, so that the motion carries the later
    position backwards.
    """
    epochs, jumps = window.epochs, window.jumps
    for k in np.flatnonzero(epochs["abandons"]):
        first = int(np.flatnonzero(np.append(True, epochs["started"][1:k]))[-1])
        epochs["abandons"][k] = epochs["started"][k] = False
        if k > first:
            jumps[first, :, :CLOCK] += jumps[k, :, :CLOCK]
            jumps[k, :, :CLOCK] = 0.0
            for begin, end in epochs["equations"][first:k, CODE : CODE + 2]:
                window.equations["exponent"][begin:end] = 0.0
            epochs["misfit_m"][first:k] = 0.0
