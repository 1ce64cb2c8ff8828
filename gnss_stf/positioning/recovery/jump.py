"""The one way in which the state is moved by hand."""

from gnss_stf.arrays import Floats
from gnss_stf.compiled import subroutine
from gnss_stf.positioning.records import Belief


@subroutine
def jump_state(belief: Belief, jump: Floats, state: int, shift: float, variance: float) -> None:
    """Shift and widen one state of the prior, and note that for the smoother.

    To the smoother, the shift is a draw from this variance.
    """
    belief.mean[state] += shift
    belief.covariance[state, state] += variance
    jump[0, state] += shift
    jump[1, state] += variance
