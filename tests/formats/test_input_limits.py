"""Past a stated limit a file is refused, at little cost in memory and time."""

import gzip
import sys

import pytest

from gnss_stf.errors import DataError
from gnss_stf.formats import compression
from gnss_stf.formats.inputs import read_parts
from tests.formats.observation_text import epoch_3, header_3, read, sample_text
from tests.support import SAMPLE, cli

START = (header_3() + epoch_3(0, {"G01": [2e7]})).encode()


def repeated(start, unit, times):
    """A gzip file of many members, which costs nothing to make."""
    return gzip.compress(start) + gzip.compress(unit) * times


def capped():
    import resource

    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
    resource.setrlimit(resource.RLIMIT_CPU, (60, 60))


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's caps on memory")
@pytest.mark.parametrize(
    ("start", "unit", "times", "cause"),
    [
        (START, b"x" * 99 + b"\n", 800, "unpacks to more than 100 times its size"),
        (START, b"9" * 100, 800, "a line of more than 16 MB"),
        ((SAMPLE / "rover.nav").read_bytes(), b"\n" * 100, 3, "more than 4,000,000 lines"),
    ],
    ids=["8 GB of lines", "8 GB in a line", "navigation lines"],
)
def test_a_refusal_under_a_cap(tmp_path, monkeypatch, start, unit, times, cause):
    (path := tmp_path / "big.gz").write_bytes(repeated(start, unit * 100_000, times))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # Each thread reserves address space.
    result = cli("info", path, preexec_fn=capped)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert cause in result.stderr


def test_the_limit_on_satellites(tmp_path):
    names = [f"{system}{n:02}" for system in "GREC" for n in range(1, 100)]
    header = header_3(dict.fromkeys("GREC", "C1X"))
    assert len(read(tmp_path, header + epoch_3(0, dict.fromkeys(names[:300], (2e7,)))).prn) == 300
    with pytest.raises(DataError, match="more than 300 satellites"):
        read(tmp_path, header + epoch_3(0, dict.fromkeys(names[:301], (2e7,))))


def test_the_limit_on_size(tmp_path, monkeypatch):
    monkeypatch.setattr(compression, "MAX_BYTES", 5000)
    with pytest.raises(DataError, match=r"holds more than \d+ GB, the limit"):
        read(tmp_path, gzip.compress(sample_text().encode()))


def test_the_limit_on_layers(tmp_path):
    data = START
    for _ in range(5):
        data = gzip.compress(data)
    with pytest.raises(DataError, match="compressed more than 4 times"):
        read(tmp_path, data)


def test_running_out_of_memory_is_explained(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("gnss_stf.formats.rinex.obs.find_records", exhausted)
    with pytest.raises(DataError, match=r"rover\.obs: there is not enough memory"):
        read_parts([SAMPLE])
