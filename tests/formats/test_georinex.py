"""georinex as an independent check of our reader, and its datasets and files as inputs."""

from functools import cache

import numpy as np
import pytest

from gnss_stf.errors import DataError, UsageError
from gnss_stf.formats.inputs import read_inputs, read_parts
from gnss_stf.formats.rinex.obs import read_observations
from gnss_stf.satellites import ephemerides as col
from gnss_stf.satellites.observations import GLONASS, SYSTEMS
from tests.formats.observation_text import assert_same, old_text, sample_text
from tests.support import SAMPLE, shared

georinex = pytest.importorskip("georinex")
pytestmark = pytest.mark.filterwarnings(  # georinex's own
    "ignore::FutureWarning", "ignore:Mean of empty slice", "ignore:invalid value .* scalar divide"
)


@cache
def load(path):
    return georinex.load(path, useindicators=True)


@pytest.fixture(scope="module", params=[old_text, sample_text])
def small(request, tmp_path_factory):
    (path := tmp_path_factory.mktemp("georinex") / "rover.24o").write_text(request.param(3))
    return path


def assert_agrees(path):
    """Each of our values is in georinex's cell, and each satellite's bands with a code are ours."""
    ours, theirs = read_observations(path), load(path)
    is_old = theirs.version < 3
    their_s = (theirs.time.values - np.datetime64("1980-01-06")) / np.timedelta64(1, "s")
    np.testing.assert_allclose(ours.tag_gps_s, their_s, rtol=0, atol=2e-6)
    satellites = theirs.sv.values.tolist()
    cells = {name: np.where(it.values == 0, np.nan, it.values) for name, it in theirs.items()}
    epochs = np.repeat(np.arange(len(their_s)), np.diff(ours.epoch_start))
    columns = {"C": ours.code_m, "L": ours.phase_cycles, "D": ours.doppler_hz, "S": ours.cn0_dbhz}
    for row, epoch in enumerate(epochs):
        at = epoch, satellites.index(f"{SYSTEMS[ours.system[row]]}{ours.prn[row]:02}")
        band, mode = str(ours.band[row]), chr(ours.attribute[row])
        signal = band if is_old else band + mode
        for kind, column in columns.items():
            name = ("P" if is_old and kind == "C" and mode in "WP" else kind) + signal
            expected = cells[name][at] if name in cells else np.nan
            if np.isnan(expected):  # Another mode of the band may stand in.
                others = [it[at] for key, it in cells.items() if key[:2] == kind + band]
                assert np.isnan(column[row]) or column[row] in others
            else:
                assert column[row] == expected, (row, name)
    supported = [sv[0] in SYSTEMS for sv in satellites]
    has_code = {}
    for name, values in cells.items():
        if name[0] in "CP" and len(name) <= 3:
            has_code[name[1]] = has_code.get(name[1], False) | np.isfinite(values[:, supported])
    assert len(epochs) == sum(it.sum() for it in has_code.values()) > 0


def test_values_agree_on_simulated_files(small):
    assert_agrees(small)


@pytest.mark.parametrize(
    "name",
    [
        *["obs/AJAC3550.21O", "obs/VLNS0010.22O", "obs/ac660270.18o.Z", "obs/z_tracking.rnx"],
        *["obs/pixel6.23o", "pairs/delf_v211/delf0010.21o"],
    ],
)
def test_values_agree_on_real_files(name):
    assert_agrees(shared("rinex") / name)


def test_a_dataset_reads_as_its_file(small):
    result, expected = read_inputs([load(small)]).observations, read_observations(small)
    assert_same(result, expected)
    assert not result.warnings


def test_a_selection_of_one_satellite(small):
    name = str(load(small).sv.values[0])
    result = read_inputs([load(small).sel(sv=name)]).observations
    assert set(result.prn) == {int(name[1:])}


def test_a_netcdf_file_with_both_groups(small, tmp_path):
    path = tmp_path / "converted.nc"
    georinex.load(small, out=path, useindicators=True)
    load(SAMPLE / "rover.nav").to_netcdf(path, group="NAV", mode="a")
    inputs = read_inputs([path.rename(tmp_path / "any name")])
    assert_same(inputs.observations, read_observations(small))
    assert len(inputs.ephemerides) == len(read_inputs([SAMPLE]).ephemerides)


@pytest.mark.parametrize(
    "name",
    [None, "pairs/arlm_v211/arlm200a.15n", "pairs/delf_v211/dlf10010.21g", "nav/ceda2100.18e"],
)
def test_a_navigation_dataset_reads_as_its_file(name):
    assert_same_ephemerides(shared("rinex") / name if name else SAMPLE / "rover.nav")


def test_a_rinex_2_galileo_dataset_whose_names_georinex_shifts(tmp_path):
    text = shared("rinex/nav/ceda2100.18e").read_text()
    filled = text.replace("2.012000000000D+03\n", "2.012000000000D+03 0.000000000000D+00\n")
    (path := tmp_path / "filled.18e").write_text(filled)
    assert load(path)["SISA"].max() == 0
    assert_same_ephemerides(path)


def assert_same_ephemerides(path):
    converted, direct = (
        it.record.subset(np.lexsort((it.record.toc_gps_s, it.record.prn, it.record.system)))
        for it in read_parts([load(path), path])[0]
    )
    for column in ("system", "prn", "toc_gps_s", "toe_gps_s"):
        np.testing.assert_array_equal(getattr(converted, column), getattr(direct, column))
    is_glonass = direct.system == GLONASS
    kepler = [*range(col.I_DOT + 1), col.HEALTH, col.DELAY_1, col.DELAY_2]
    for records, used in ((is_glonass, range(15)), (~is_glonass, kepler)):
        ours, theirs = (it.values[records][:, used] for it in (converted, direct))
        np.testing.assert_allclose(ours, theirs, rtol=1e-12)
    np.testing.assert_array_equal(converted.klobuchar[:, 2:], direct.klobuchar[:, 2:])


def test_what_is_not_georinex_s_is_refused(small, tmp_path):
    with pytest.raises(UsageError, match="path or a georinex dataset, not int"):
        read_inputs([7])
    with pytest.raises(DataError, match="no time and sv coordinates"):
        read_inputs([load(small).rename(sv="satellite")])
    load(small).rename(sv="station").to_netcdf(path := tmp_path / "weather.nc")
    with pytest.raises(DataError, match=r"weather\.nc: .*not written by georinex"):
        read_inputs([path])
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(DataError, match=r"weather\.nc: the NetCDF file is damaged"):
        read_inputs([path])
