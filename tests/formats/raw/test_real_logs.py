"""Real logs decode to what RTKLIB, pyubx2 and pyrtcm make of them."""

import io
import subprocess
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pymap3d
import pytest
from pyubx2 import UBXReader

from gnss_stf import solve
from gnss_stf.formats.inputs import read_inputs
from gnss_stf.formats.receiver.checks import protocol_of
from gnss_stf.formats.rinex.nav import parse_navigation
from gnss_stf.formats.rinex.writer import write_observations
from gnss_stf.formats.rtcm.decoder import RtcmDecoder
from gnss_stf.formats.ubx.decoder import UbxDecoder
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.observations import BEIDOU, GLONASS, QZSS
from gnss_stf.satellites.orbits import broadcast_states
from tests.formats.raw.streams import assert_same, decode, real, row_keys
from tests.support import SAMPLE, program, shared

# Each log's epochs with an intact checksum, and the time that convbin must be told.
LOGS = {
    "ubx/coldstart.ubx.gz": (562, ""),
    "ubx/f9p-hongkong-walk.ubx": (196, ""),
    "ubx/m8-beidou-d2.ubx": (86, ""),
    "ubx/m8p-base-lossy.ubx.gz": (529, ""),
    "ubx/m8p-galway-car.ubx.gz": (3910, ""),
    "ubx/x20-walk-4hz.ubx": (536, ""),
    "rtcm/msm4-week-rollover.rtcm3": (1134, "2018/07/14 23:50:10"),
    "rtcm/msm7-all-eph.rtcm3": (60, "2022/12/13 01:09:00"),
    "rtcm/msm7-ntrip-chunked.bin": (33, "2024/08/18 21:14:00"),
}
each_log = pytest.mark.parametrize("name", LOGS)


def decoder_for(name, **options):
    return (UbxDecoder if name.startswith("ubx") else RtcmDecoder)(name, **options)


@cache
def ours(name):
    return decode(decoder_for(name, in_order=False), real(name))


@pytest.fixture(scope="module")
def convbin(tmp_path_factory):
    @cache
    def convert(name):
        folder = tmp_path_factory.mktemp("convbin")
        (folder / "log").write_bytes(real(name))
        kind = ["rtcm3", "-tr", *LOGS[name][1].split()] if LOGS[name][1] else ["ubx"]
        options = ["-v", "3.04", "-f", "6", "-od", "-os", "-oi", "-o", "a.obs", "-n", "a.nav"]
        command = [program("convbin"), "-r", *kind, *options, "log"]
        subprocess.run(command, cwd=folder, capture_output=True, check=True)
        return read_inputs([folder / "a.obs", folder / "a.nav"])

    return convert


@each_log
def test_observations_equal_those_of_convbin(name, convbin):
    own, theirs = ours(name).observations, convbin(name).observations
    assert len(own.tag_gps_s) == LOGS[name][0]
    _, i, j = np.intersect1d(row_keys(own), row_keys(theirs), return_indices=True)
    assert len(j) == len(theirs.prn)
    assert (own.attribute[i] == theirs.attribute[j]).all()
    # RINEX has three decimals, and RTKLIB holds a Doppler in single precision.
    for column, most in {
        "code_m": 5.1e-4, "phase_cycles": 5.1e-4, "doppler_hz": 1e-3, "cn0_dbhz": 5.1e-4
    }.items():  # fmt: skip
        given = np.isfinite(getattr(theirs, column)[j])
        assert (np.abs(getattr(own, column)[i] - getattr(theirs, column)[j])[given] < most).all()
    assert own.glonass_channels.items() >= theirs.glonass_channels.items()


@each_log
def test_no_slip_that_convbin_flags_is_missed(name, convbin):
    """convbin drops more phases and flags the next, so compare the steps that both have."""
    own, theirs = ours(name).observations, convbin(name).observations
    _, i, j = np.intersect1d(row_keys(own), row_keys(theirs), return_indices=True)
    has_phase = np.isfinite(theirs.phase_cycles[j])
    i, j = i[has_phase], j[has_phase]
    assert (own.loss_of_lock[i] & 2 == theirs.loss_of_lock[j] & 2).all()
    signal, epoch = row_keys(own)[i] % 8192, own.epoch_start.searchsorted(i, "right")
    order = np.lexsort((epoch, signal))
    is_step = (np.diff(signal[order]) == 0) & (np.diff(epoch[order]) == 1)
    own_flags, their_flags = own.loss_of_lock[i[order]], theirs.loss_of_lock[j[order]]
    is_step &= np.diff(own_flags & 2) == 0  # convbin calls a resolved half cycle a slip
    assert is_step.sum() > 1000
    assert (own_flags[1:] & 1 >= their_flags[1:] & 1)[is_step].all()
    assert (own_flags[1:] & 1 > their_flags[1:] & 1)[is_step].mean() < 0.005


@pytest.mark.filterwarnings("ignore:.*navigation data")
@pytest.mark.parametrize("name", ["rtcm/msm4-week-rollover.rtcm3", "rtcm/msm7-ntrip-chunked.bin"])
def test_a_stream_as_base_corrects_as_its_rinex_does(name, convbin, tmp_path):
    """The rover is simulated: the station's own codes with noise."""
    theirs, antenna_ecef_m = convbin(name), ours(name).antennas[0]
    seen = theirs.observations.epochs(0, 30)
    noise_m = np.random.default_rng(0).normal(0, 0.1, len(seen.code_m))
    with (tmp_path / "rover.obs").open("w") as file:
        write_observations(file, replace(seen, code_m=seen.code_m + noise_m), "SIMULATED")
    rover = tmp_path / "rover.obs", *theirs.ephemerides.sources
    track = solve(*rover, base=shared("raw") / name)
    expected = solve(*rover, base=theirs.observations.sources, base_position=antenna_ecef_m)
    np.testing.assert_allclose(track.position_ecef_m, expected.position_ecef_m, 0, 0.002)
    assert (track.correction_age_s == 0).all()


def assert_holds_records(own, theirs, unlike):
    """`unlike` has the columns in which RTKLIB departs from RINEX, by system."""
    assert len(theirs)
    for k in range(len(theirs)):
        same = np.ones(len(own), bool)
        for name in ("system", "prn", "toe_gps_s", "toc_gps_s", "is_fnav", "is_modern"):
            same &= getattr(own, name) == getattr(theirs, name)[k]
        columns = np.isfinite(theirs.values[k])
        # The time of transmission is that of whichever copy was whole first.
        columns[col.GLONASS_FRAME_TIME if theirs.system[k] == GLONASS else col.TRANSMISSION] = False
        columns[unlike.get(theirs.system[k], [])] = False
        assert same.any()
        np.testing.assert_allclose(own.values[same][0, columns], theirs.values[k, columns], 1e-11)


@each_log
def test_ephemerides_equal_those_of_convbin(name, convbin):
    own, theirs = ours(name).ephemerides, convbin(name).ephemerides
    assert_holds_records(own, theirs, {QZSS: [28]})  # It inverts the fit interval's flag.
    for system, _, *terms in theirs.klobuchar:
        found = own.klobuchar[own.klobuchar[:, 0] == system, 2:]
        assert np.isclose(found, terms, rtol=1e-3, atol=0).all(axis=1).any()
    first_s, last_s = ours(name).observations.tag_gps_s[[0, -1]]
    sent_s = own.transmitted_gps_s[own.system != GLONASS]
    assert not ((sent_s < first_s - 30) | (sent_s > last_s + 30)).any()


@pytest.mark.parametrize("name", [name for name in LOGS if name[4:7] in ("col", "f9p", "x20")])
def test_galileo_and_the_rest_equal_those_of_rtklib_ex(name):
    path = shared("raw/ubx/ref") / f"{name[4:].partition('.')[0]}.nav"
    own = ours(name).ephemerides
    # It derives BeiDou's IODE from the toc, where RINEX asks for the AODE.
    assert_holds_records(own, parse_navigation(path.read_bytes(), "ref"), {BEIDOU: [col.IODE]})
    line = next(line for line in path.read_text().splitlines() if line.startswith("GAL "))
    terms = [float(text) for text in line.replace("D", "E").split()[1:4]]
    assert np.isclose(own.nequick[:, 1:], terms, rtol=1e-3).all(axis=1).any()


@pytest.mark.parametrize(
    ("name", "systems"), [("ubx/f9p-hongkong-walk.ubx", {0, 4}), ("ubx/x20-walk-4hz.ubx", {0})]
)
def test_cnav_gives_the_orbit_and_clock_of_lnav(name, systems):
    records, now_s = ours(name).ephemerides, ours(name).observations.tag_gps_s[0]
    key, modern = col.satellite_key(records.system, records.prn), records.is_modern
    _, i, j = np.intersect1d(key[modern], key[~modern], return_indices=True)
    pairs = np.flatnonzero(modern)[i], np.flatnonzero(~modern)[j]
    new, old = (broadcast_states(records, it, now_s - records.toe_gps_s[it]) for it in pairs)
    assert len(i) >= 4 and set(records.system[pairs[0]]) == systems
    assert np.linalg.norm(new[0] - old[0], axis=1).max() < 1
    # QZSS's two messages divide the clock of L1 differently between the bias and the delay.
    new_m, old_m = (299_792_458 * records.values[it, col.DELAY_1] for it in pairs)
    assert np.abs(new[2] - new_m - old[2] + old_m).max() < 1
    assert set(records.klobuchar[:, 0]) >= systems


def test_d2_pages_of_two_frames_give_an_orbit_that_fits_the_ranges():
    """RTKLIB makes no ephemeris of C01 here, so its range is checked against the others'."""
    result = ours("ubx/m8-beidou-d2.ubx")
    o, records = result.observations.epochs(80, 81), result.ephemerides
    receiver_m = np.array(pymap3d.geodetic2ecef(39.9400927, 116.3749758, 46.2))  # rnx2rtkp's mean
    residual_m = {}
    for k in np.flatnonzero(records.system == BEIDOU):
        for code_m in o.code_m[(o.system == BEIDOU) & (o.prn == records.prn[k])]:
            age_s = o.tag_gps_s - code_m / 299_792_458 - records.toe_gps_s[k]
            states = broadcast_states(records, np.array([k]), age_s)
            (x, y, _), clock_s = states[0][0], records.values[k, col.AF0]
            clock_s += records.values[k, col.AF1] * age_s[0]
            sagnac_m = 7.2921e-5 * (x * receiver_m[1] - y * receiver_m[0]) / 299_792_458
            range_m = np.linalg.norm(states[0][0] - receiver_m) + sagnac_m
            residual_m[records.prn[k]] = code_m + 299_792_458 * clock_s - range_m
    assert abs(residual_m[1] - np.median(list(residual_m.values()))) < 20


def test_beidou_ionosphere_is_alike_in_d1_and_d2_and_of_a_true_size():
    sets = ours("ubx/m8-beidou-d2.ubx").ephemerides.klobuchar
    sets = sets[sets[:, 0] == BEIDOU]
    assert len(sets)
    assert ((sets[:, 2] > 2e-9) & (sets[:, 2] < 3e-8)).all()  # 0.6 to 9 m at the zenith
    assert ((sets[:, 6] > 72_000) & (sets[:, 6] < 172_800)).all()  # the ICD's bounds of the period


def test_the_x20s_signals_and_fixes_equal_those_of_pyubx2():
    data = real("ubx/x20-walk-4hz.ubx")[:60_000]
    result = decode(UbxDecoder("x20"), data)
    o, expected, fixes = result.observations, {}, []
    bands = {"G0": 1, "G3": 2, "G7": 5, "E0": 1, "E4": 5, "E8": 6, "C4": 6, "C5": 1, "C7": 5}
    for _, message in UBXReader(io.BytesIO(data), protfilter=2, quitonerror=0):
        if message.identity == "NAV-PVT":
            quality = {1: 5, 2: 4}.get(message.carrSoln, 1 + message.diffSoln)
            fixes.append([message.iTOW / 1e3, message.lat, message.lon, message.height, quality])
        for n in range(1, message.numMeas + 1) if message.identity == "RXM-RAWX" else ():
            m = {k[:-3]: v for k, v in vars(message).items() if k.endswith(f"_{n:02}")}
            if (letter := "GSEC"[m["gnssId"]]) != "S":
                time_ms = round(1000 * (message.week * 604_800 + message.rcvTow))
                key = ((time_ms * 8 + "GREC".index(letter)) * 64 + m["svId"]) * 16
                phase = m["cpMes"] if m["cpValid"] else np.nan
                row = m["prMes"], phase, m["doMes"], m["cno"]
                expected[key + bands[f"{letter}{m['sigId']}"]] = row
    assert len(expected) > 1000 and row_keys(o).tolist() == sorted(expected)
    columns = np.column_stack([o.code_m, o.phase_cycles, o.doppler_hz, o.cn0_dbhz])
    np.testing.assert_array_equal(columns, [expected[key] for key in sorted(expected)])
    own = np.column_stack([result.fixes, result.quality]) * [1, 1, 1, 1000, 1]
    own[:, 0] %= 604_800
    np.testing.assert_allclose(own, fixes, rtol=0, atol=1e-6)


def test_gga_gives_the_fixes_where_there_is_no_nav_pvt():
    result = ours("ubx/m8p-galway-car.ubx.gz")
    assert len(result.fixes) == 4234 and Counter(result.quality)[4] == 2265
    # Its first sentence: 163443.00,5314.74939,N,00857.69295,W,1,12,0.70,7.7,M,55.9 on 2018-11-04.
    first = [2026 * 604_800 + 59_683 + 18, 53 + 14.74939 / 60, -8 - 57.69295 / 60, 63.6]
    np.testing.assert_allclose(result.fixes[0], first, rtol=0, atol=1e-9)


@each_log
def test_the_pieces_change_nothing(name):
    data = real(name)[:400_000]
    cuts = np.random.default_rng(1).integers(0, len(data), 150).tolist()
    assert_same(decode(decoder_for(name), data, cuts), decode(decoder_for(name), data))


@each_log
def test_a_log_is_recognised_from_any_byte_on(name):
    for start in (0, 1, 20_011):
        assert protocol_of(real(name)[start : start + 16_384]) == name.partition("/")[0]


def test_other_files_are_not_taken_for_logs():
    heads = [path.read_bytes()[:65_536] for path in SAMPLE.iterdir()]
    heads += [np.random.default_rng(seed).bytes(65_536) for seed in range(20)]
    heads += [b"", bytes(9999), b"\xd3\x00" * 30_000, b"\xb5\x62" * 30_000]
    assert not any(map(protocol_of, heads))
