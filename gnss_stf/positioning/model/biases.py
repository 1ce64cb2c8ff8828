"""What is known of the inter-signal biases beforehand: BeiDou's two generations have like ones.

BeiDou-2's satellites stand high over Asia, so a free bias of theirs would take up the height.
"""

from gnss_stf.compiled import subroutine
from gnss_stf.estimation import sites
from gnss_stf.measurements.records import SIGNAL_TYPES, TYPE_LETTERS
from gnss_stf.positioning.equations import add_term
from gnss_stf.positioning.records import Belief, Epoch, Equation
from gnss_stf.records import Table
from gnss_stf.satellites.signals import BANDS

_OLDER, _NEWER = TYPE_LETTERS.index("B") * BANDS, TYPE_LETTERS.index("C") * BANDS
# In a street the lower generation's reflections part the two as well, and its bias should follow.
_OPEN_SKY_M, _STREET_M = 1.0, 15.0
_NU = 3.0  # some receivers have many metres between them
_TIME_S = 100.0  # it is repeated, since the ranges repeat their errors too


@subroutine
def tie_generations(epoch: Epoch, belief: Belief, equations: Table[Equation]) -> int:
    """Fill a constraint for each band that both generations have shown, as room allows."""
    count, street = 0, 1.0 - belief.learned[0].direct_fraction
    for first in (0, SIGNAL_TYPES // 2):
        for band in range(first, first + BANDS):
            older, newer = belief.type_row[_OLDER + band], belief.type_row[_NEWER + band]
            if older < 0 or newer < 0 or count == len(equations):
                continue
            equation = equations[count]
            equation.measured, equation.signal, equation.terms = 0.0, -1, 0
            for row, sign in ((older, 1.0), (newer, -1.0)):
                if belief.types[row].bias:
                    add_term(equation, belief.types[row].bias, sign)
            equation.sigma, equation.delta, equation.nu = _OPEN_SKY_M + _STREET_M * street, 0.0, _NU
            equation.exponent = min(epoch.step_s / _TIME_S, 1.0)
            sites.start(equation)
            count += belief.types[older].started and belief.types[newer].started
    return count
