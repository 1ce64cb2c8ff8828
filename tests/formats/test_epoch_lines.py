"""RINEX 3's epoch lines read all at once, against the same lines read one by one."""

from unittest import mock

from hypothesis import example, given
from hypothesis import strategies as st

from gnss_stf.formats.rinex import obs_epochs
from gnss_stf.formats.rinex.obs_header import blank_header

HEADER = blank_header(3.04, "G")
TEXT = (
    b"\n> 2016 12 31 23 59 59.9990001  0  1\nG01  20000000.000\n"
    b"> 2017  1  1  0  0  0.1000000  1 12      -0.000123456789\nG02  20000000.000\n"
    b"> 2017 01 01 00 00 60.5000000  0120\n"
)


def split(text):
    whole = obs_epochs.Stretch(HEADER, text, 0, [], True)
    return repr(list(obs_epochs._split(whole, "a.obs")))


def test_ordinary_lines_are_read_at_once():
    epochs = obs_epochs._regular_epochs(TEXT, HEADER)
    assert [count for _, _, count in epochs] == [1, 12, 120]
    assert epochs[1][1] == 1930 * 604_800 + 0.1


@given(st.dictionaries(st.integers(1, len(TEXT) - 2), st.sampled_from(b"0149 .>\n-"), max_size=2))
@example({})
def test_changed_lines_are_read_alike(changes):
    text = bytes(changes.get(at, byte) for at, byte in enumerate(TEXT))
    with mock.patch.object(obs_epochs, "_regular_epochs", return_value=[]):
        expected = split(text)
    assert split(text) == expected
