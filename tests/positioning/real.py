"""The public drives, each read once."""

from functools import cache

from gnss_stf.formats.inputs import read_inputs
from tests.support import drive


@cache
def recorded(name):
    """Return what `logs.solved` and `logs.with_rows` take."""
    observations, navigation, _ = drive(name)
    return read_inputs([observations, *navigation])
