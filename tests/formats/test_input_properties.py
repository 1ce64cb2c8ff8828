"""What we write we read back, and no cut or changed byte gets past our own errors."""

import gzip
import io
import string

import hatanaka
import ncompress
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_stf.errors import DataError
from gnss_stf.formats.inputs import read_parts
from gnss_stf.formats.observation_order import ROW_COLUMNS
from gnss_stf.formats.rinex.obs_signals import PRIORITY
from gnss_stf.formats.rinex.writer import write_observations
from gnss_stf.satellites.observations import SYSTEMS, Observations
from gnss_stf.satellites.timescales import WEEK_S
from tests.formats.observation_text import assert_same, assert_sound, old_text, read, sample_text
from tests.support import SAMPLE

FILES = {
    "RINEX 2": old_text(3).encode(),
    "RINEX 3": sample_text(2).encode(),
    "navigation": (SAMPLE / "rover.nav").read_bytes()[:6000],
    "Hatanaka": hatanaka.rnx2crx(sample_text(3).encode()),
    "gzip": gzip.compress(sample_text(2).encode(), mtime=0),
    "Z": ncompress.compress(sample_text(2).encode()),
}
SIGNALS = [
    (SYSTEMS.index(letter), band, ord(mode))
    for letter, bands in PRIORITY.items()
    for band, modes in bands.items()
    for mode in modes
]


def thousandths(low, high):
    """RINEX holds three decimals, and takes zero for a missing value."""
    return st.integers(low * 1000, high * 1000).filter(bool).map(lambda count: count / 1000)


@st.composite
def observations(draw):
    # One tracking mode a band, since a missing value would be taken from another.
    signals = draw(
        st.lists(st.sampled_from(SIGNALS), min_size=1, max_size=8, unique_by=lambda it: it[:2])
    )
    steps_ms = draw(st.lists(st.integers(1, 10**8), min_size=1, max_size=4))
    missing = st.just(np.nan)
    rows, starts = [], [0]
    for epoch in range(len(steps_ms)):
        seen = st.tuples(st.integers(1, 99), st.sampled_from(signals))
        for prn, (system, band, mode) in sorted(
            draw(st.sets(seen, min_size=not epoch, max_size=6)), key=lambda it: (it[1][0], *it)
        ):
            code = draw(thousandths(-999_999_999, 9_999_999_999))
            phase, doppler = (draw(missing | thousandths(-999_999_999, 10**9)) for _ in "LD")
            cn0 = draw(missing | thousandths(0, 70))
            lost = 0 if np.isnan(phase) else draw(st.integers(0, 7))
            rows.append((system, prn, band, mode, code, phase, doppler, cn0, lost))
        starts.append(len(rows))
    columns = zip(ROW_COLUMNS.items(), zip(*rows, strict=True), strict=True)
    return Observations(
        tag_gps_s=draw(st.integers(52 * WEEK_S, 5000 * WEEK_S)) + np.cumsum(steps_ms) / 1000,
        epoch_start=np.array(starts),
        **{name: np.array(values, kind) for (name, kind), values in columns},
        marker=draw(st.text(string.ascii_letters + "-_äö東京", max_size=60)),
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("properties")


@settings(max_examples=100)
@given(written=observations())
def test_what_we_write_we_read_back(folder, written):
    write_observations(text := io.StringIO(), written, "a test")
    result = read(folder, text.getvalue())
    assert_same(result, written)
    assert (result.marker, result.warnings, result.dropped) == (written.marker, (), {})


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", FILES)
@settings(max_examples=120)
@given(random=st.randoms(use_true_random=True))
def test_any_cut_or_changed_byte_gives_a_sound_result_or_our_error(folder, kind, random):
    data = bytearray(FILES[kind])
    for _ in range(random.randint(1, 4)):
        at = random.randrange(len(data) + 1)
        removed = random.choice([0, 1, 1, 1, 1, 80, len(data)])
        data[at : at + removed] = random.choice([b"", b"\n", b" ", b"9", b">", random.randbytes(1)])
    (path := folder / "input").write_bytes(data)
    try:
        ((part,), _) = read_parts([path])
    except DataError as error:
        assert str(error).startswith(str(path))
        return
    if isinstance(part.record, Observations):
        assert_sound(part.record)
    else:
        assert np.isfinite(part.record.toe_gps_s).all()
