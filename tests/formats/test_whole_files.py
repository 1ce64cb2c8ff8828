"""References, manifests and configurations: their limits, and what else is given in their place."""

import gzip
import tracemalloc

import numpy as np
import pytest

from gnss_stf.batch.manifest import read_manifest
from gnss_stf.config import load_config
from gnss_stf.errors import DataError, UsageError
from gnss_stf.formats.references.read import ReferenceOptions, read_reference
from tests.support import shared


def refusal_peak_mb(read, path, message):
    tracemalloc.start()
    try:
        with pytest.raises(DataError, match=message):
            read(path)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("read", "limit"),
    [
        (read_reference, "1,024 MB, the limit for a reference"),
        (read_manifest, "64 MB, the limit for a manifest"),
        (load_config, "1 MB, the limit for a configuration"),
    ],
)
def test_a_huge_file_is_refused_unread(tmp_path, read, limit):
    with (tmp_path / "huge").open("wb") as file:
        file.write(b"a,b\n" * 1000)
        file.truncate(3 << 30)
    assert refusal_peak_mb(read, tmp_path / "huge", limit) < 20


def test_a_compressed_file_is_refused_before_it_fills_memory(tmp_path):
    rows = np.random.default_rng(0).bytes(30_000).hex().encode() + b"a,b\n" * 250_000
    (tmp_path / "fleet.gz").write_bytes(gzip.compress(rows, 1) * 70)
    assert refusal_peak_mb(read_manifest, tmp_path / "fleet.gz", "more than 64 MB") < 50


@pytest.mark.parametrize(
    ("page", "remark"), [("cp932", "表"), ("gbk", "静态"), ("cp949", "정지"), ("cp1251", "стоим")]
)
def test_a_configuration_in_a_code_page(tmp_path, page, remark):
    path = tmp_path / "my.toml"
    path.write_bytes(f'# {remark}\n[motion]\nkind = "static" # {remark}\n'.encode(page))
    assert load_config(path).motion.kind == "static"
    path.write_bytes(f'[motion]\nkind = "{remark}"\n'.encode(page))
    with pytest.raises(UsageError, match="save it as UTF-8"):
        load_config(path)


def test_an_rtklib_options_file_is_answered_with_our_flags(tmp_path):
    (tmp_path / "rtk.conf").write_text(
        "# rtkpost options (2024/03/05 03:01:00, v.2.4.3 b34)\n\n"
        "pos1-posmode       =kinematic  # (0:single,1:dgps,2:kinematic)\n"
        "pos1-soltype       =combined   # (0:forward,1:backward,2:combined)\n"
        "pos1-elmask        =15         # (deg)\n"
        "pos1-exclsats      =G05 +C02   # (prn ...)\n"
        "pos1-navsys        =11         # (1:gps+2:sbas+4:glo+8:gal+16:qzs+32:bds)\n"
        "pos2-armode        =continuous\n"
    )
    with pytest.raises(UsageError, match=r"rtk\.conf: is an RTKLIB options file") as error:
        load_config(tmp_path / "rtk.conf")
    flags = [line[33:] for line in str(error.value).splitlines()[1:-1]]
    assert flags == [
        "--base FILE", "--smooth", "--elevation-mask 15", "--exclude G05", "--systems GE",
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("log", "fixes", "mean"),
    [  # as other parsers read them
        ("ubx/coldstart.ubx.gz", 552, (47.2513403, 5.9933761, 364.8)),
        ("ubx/m8p-galway-car.ubx.gz", 4234, (53.2456385, -8.9624573, 63.0)),
        ("android/v2-cat-s41/gnss_log.txt", 450, (-22.1201250, -51.4085372, 420.5)),
        ("android/v30-pixel7/gnss_log.txt", 94, (37.4255861, -122.1738546, 15.6)),
        ("android/gsdc2022/device_gnss.csv", 6, (37.3958176, -122.1029405, 4.7)),
    ],
)
def test_a_raw_logs_own_solution_is_a_track(log, fixes, mean):
    track = read_reference(shared("raw") / log, ReferenceOptions(role="track"))
    assert len(track) == fixes
    assert np.all(np.abs(track.geodetic.mean(axis=0) - mean) < [1e-7, 1e-7, 0.06])


def test_a_raw_logs_rtk_fixed_epochs_can_be_chosen():
    log = shared("raw/ubx/m8p-galway-car.ubx.gz")
    assert len(read_reference(log, ReferenceOptions(quality=("fixed",)))) == 2265


def test_a_raw_log_without_a_solution_says_so():
    for log in ("ubx/m8-beidou-d2.ubx", "android/gsdc2023/gnss_log.txt"):
        with pytest.raises(DataError, match="without the receiver's own positions"):
            read_reference(shared("raw") / log)
    assert read_reference(shared("raw/android/gsdc2022/ground_truth.csv")).layout == "table"
