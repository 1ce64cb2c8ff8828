import re
import shlex
import tempfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_stf.errors import UsageError
from gnss_stf.simulation.drive import simulate
from gnss_stf.simulation.files import write_drive
from gnss_stf.simulation.scenario import Scenario
from tests.satellites.helpers import read
from tests.support import SAMPLE, cli

_NUMBER = re.compile(r"-?\d+\.\d+(?:E[-+]\d\d)?")


def last_digit(number):
    mantissa, _, exponent = number.partition("E")
    return 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))


def test_the_recorded_command_reproduces_the_sample(tmp_path):
    """Another processor's sines may round a last digit the other way."""
    command = re.search(r"^gnss-stf (simulate .*)$", (SAMPLE / "README.md").read_text(), re.M)[1]
    result = cli(*shlex.split(command), cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    made = sorted((tmp_path / "sample_data").iterdir())
    assert len(made) == 5
    for path in made:
        new, kept = path.read_text(), (SAMPLE / path.name).read_text()
        assert _NUMBER.sub("#", new) == _NUMBER.sub("#", kept)
        for one, other in zip(_NUMBER.findall(new), _NUMBER.findall(kept), strict=True):
            assert one == other or abs(float(one) - float(other)) < 1.5 * last_digit(other)


def test_the_sample_is_about_a_megabyte_and_says_that_it_is_simulated():
    assert 0.8e6 < sum(path.stat().st_size for path in SAMPLE.iterdir()) < 1.2e6
    for name in ("rover.obs", "rover.nav", "README.md", "SIMULATED.txt"):
        assert "simulated" in (SAMPLE / name).read_text()[:300].lower()


@settings(max_examples=12)
@given(
    st.builds(
        Scenario,
        seed=st.integers(0, 1000),
        duration_s=st.floats(1, 10),
        rate_hz=st.sampled_from([0.5, 1, 3, 10]),
        systems=st.sampled_from(["G", "R", "EC", "GRECJ"]),
        dual_band=st.booleans(),
        start_gps_s=st.integers(10**8, 2 * 10**9),
    )
)
def test_what_is_written_reads_back(scenario):
    drive = simulate(scenario)
    with tempfile.TemporaryDirectory() as folder:
        paths = write_drive(drive, folder)
        observations, ephemerides = map(read, paths[:2])
        reflections = paths[3].read_text().splitlines()[1:]
    assert observations.warnings == ephemerides.warnings == ()
    assert observations.glonass_channels == drive.observations.glonass_channels
    for name, written in vars(drive.observations).items():
        if isinstance(written, np.ndarray):
            np.testing.assert_allclose(getattr(observations, name), written, rtol=0, atol=6e-4)
    truth = drive.ephemerides
    order = np.lexsort((truth.toc_gps_s, truth.prn, truth.system))
    np.testing.assert_array_equal(ephemerides.toe_gps_s, truth.toe_gps_s[order])
    np.testing.assert_allclose(ephemerides.values, truth.values[order], rtol=1e-12)
    excess_m = [float(line.split(",")[-1]) for line in reflections]
    assert excess_m == pytest.approx(drive.excess_m[drive.excess_m > 0], abs=0.006)


def test_a_simulation_replaces_a_simulation_but_never_a_real_drive(tmp_path):
    drive = simulate(Scenario(duration_s=2))
    write_drive(drive, tmp_path)
    write_drive(drive, tmp_path)
    (tmp_path / "rover.obs").write_text("a real log")
    with pytest.raises(UsageError, match="exists and is not simulated"):
        write_drive(drive, tmp_path)
    assert (tmp_path / "rover.obs").read_text() == "a real log"
