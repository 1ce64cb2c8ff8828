"""However a file was compressed, encoded or copied, it reads as the clean one does."""

import bz2
import gzip
import io
import lzma
import os
import re
import threading
import zipfile

import hatanaka
import ncompress
import numpy as np
import pytest

from gnss_stf.formats import compression
from gnss_stf.formats.inputs import read_parts
from gnss_stf.formats.rinex.obs import read_observations
from gnss_stf.formats.source import decode
from tests.formats.observation_text import (
    assert_same,
    epoch_3,
    header_3,
    line,
    old_text,
    read,
    sample_text,
)
from tests.support import SAMPLE, shared


def zipped(data):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("day/log", data)
    return buffer.getvalue()


def unix_compressed(data):
    return ncompress.compress(data)


def commented(text, words, encoding):
    first, rest = text.split("\n", 1)
    return f"{first}\n{line(words, 'COMMENT')}{line(words, 'MARKER NAME')}{rest}".encode(encoding)


def each_line(change):
    return lambda text: "".join(change(it) + "\n" for it in text.splitlines()).encode()


PACKINGS = {
    "gzip": gzip.compress,
    "Z": unix_compressed,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": zipped,
    "gzip in zip": lambda data: zipped(gzip.compress(data)),
    "zip in gzip": lambda data: gzip.compress(zipped(data)),
}
SPELLINGS = {
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "CR CR LF": lambda text: text.replace("\n", "\r\r\n").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 BE with no mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Latin-1": lambda text: commented(text, "Mäntsälä 5°", "latin-1"),
    "GBK": lambda text: commented(text, "北京测站", "gbk"),
    "UTF-8": lambda text: commented(text, "東京 銀座", "utf-8"),
    "no-break spaces": lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").encode(),
    "trimmed": each_line(str.rstrip),
    "padded": each_line(lambda it: it.ljust(100)),
    "double spaced": each_line(lambda it: it + "\n"),
    "blank lines at both ends": lambda text: f"\n\n{text}\n  \n\n".encode(),
    "blank line before epochs": lambda text: re.sub("\n(>| 24  3)", r"\n\n\1", text).encode(),
    "no final newline": lambda text: text[:-1].encode(),
    "DOS end of file": lambda text: text.encode() + b"\x1a",
    **{name: lambda text, pack=pack: pack(text.encode()) for name, pack in PACKINGS.items()},
}
TEXTS = {
    "RINEX 2": old_text(),
    "RINEX 3": sample_text(),
    "navigation": (SAMPLE / "rover.nav").read_text(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("kind", TEXTS)
def test_a_variant_reads_as_the_clean_file(tmp_path, kind, spelling):
    paths = [tmp_path / "clean", tmp_path / "données 北京 [1].txt"]
    paths[0].write_bytes(TEXTS[kind].encode())
    paths[1].write_bytes(SPELLINGS[spelling](TEXTS[kind]))
    clean, variant = (part.record for part in read_parts(paths)[0])
    assert (variant.warnings, variant.dropped) == ((), {})
    for name, expected in vars(clean).items():
        if isinstance(expected, np.ndarray):
            np.testing.assert_array_equal(getattr(variant, name), expected, name)


@pytest.mark.parametrize("spelling", ["CRLF", "UTF-16", "byte-order mark", "gzip", "Z", "zip"])
@pytest.mark.parametrize("kind", ["RINEX 2", "RINEX 3"])
def test_hatanaka_under_another_layer(tmp_path, kind, spelling):
    result = read(tmp_path, SPELLINGS[spelling](hatanaka.rnx2crx(TEXTS[kind])))
    assert_same(result, read(tmp_path, TEXTS[kind]))
    assert not result.warnings


def test_hatanaka_with_a_clock_offset_and_a_satellite_that_returns(tmp_path):
    text = header_3()
    for k in range(9):
        records = {"G01": [2e7 + k**3]} | ({} if k in (3, 4) else {"G02": [2.2e7 - 700.125 * k]})
        text += epoch_3(k, records).replace("\n", f"{-0.123456789012 * k:21.12f}\n", 1)
    result = read(tmp_path, hatanaka.rnx2crx(text))
    assert len(result.code_m) == 16
    assert_same(result, read(tmp_path, text))


@pytest.mark.parametrize("stem", ["VLNS0010.22", "AJAC3550.21"])
def test_real_hatanaka_files_equal_their_plain_twins(stem):
    assert_same(*(read_observations(shared(f"rinex/obs/{stem}{end}")) for end in "DO"))


@pytest.mark.parametrize("chunk_bytes", [333, 1000, 4099])
@pytest.mark.parametrize("spelling", ["CRLF", "UTF-16", "gzip", "double spaced"])
@pytest.mark.parametrize("kind", ["RINEX 2", "RINEX 3"])
def test_the_size_of_chunks_does_not_matter(tmp_path, monkeypatch, kind, spelling, chunk_bytes):
    clean = read(tmp_path, TEXTS[kind])
    monkeypatch.setattr(compression, "CHUNK_BYTES", chunk_bytes)
    result = read(tmp_path, SPELLINGS[spelling](TEXTS[kind]))
    assert_same(result, clean)
    assert not result.warnings


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped, unix_compressed])
def test_a_pipe_can_be_read(tmp_path, pack):
    os.mkfifo(pipe := tmp_path / "pipe")
    data = pack(sample_text().encode())
    threading.Thread(target=pipe.write_bytes, args=[data], daemon=True).start()
    assert_same(read_observations(pipe), read(tmp_path, sample_text()))


def test_a_stray_byte_leaves_the_rest_of_utf_8_as_it_is():
    assert decode("33°30′ 東京 K".encode() + b"\xf6ln \x81") == "33°30′ 東京 Köln \ufffd"
    assert decode("33° Köln €".encode("cp1252")) == "33° Köln €"
