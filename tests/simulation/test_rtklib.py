"""RTKLIB solves what the simulator writes, so the simulator and our solver share no mistake."""

import subprocess

import numpy as np
import pymap3d
import pytest

from gnss_stf.simulation.drive import simulate
from gnss_stf.simulation.files import write_drive
from gnss_stf.simulation.scenario import Scenario
from tests.support import SAMPLE, program

_SYSTEM_BITS = {"G": 1, "R": 4, "E": 8, "J": 16, "C": 32}


def solve(folder, systems, scratch, code_sd_m=0.3, base_ecef_m=None):
    """Return the solved epochs, and RTKLIB's position errors and velocities at them in ECEF."""
    options = scratch / "options.conf"
    options.write_text(
        "pos1-ionoopt=brdc\npos1-tropopt=saas\nout-solformat=xyz\nout-timeform=tow\n"
        f"out-outvel=on\nstats-errphase={code_sd_m / 100}\n"
        f"pos1-navsys={sum(_SYSTEM_BITS[letter] for letter in systems)}\n"
    )
    command = [program("rnx2rtkp"), "-k", options, folder / "rover.obs", folder / "rover.nav"]
    if base_ecef_m is not None:
        command += [folder / "base.obs", "-p", "1", "-f", "1", "-r", *map(str, base_ecef_m)]
        command[4:6] = command[5], command[4]  # the base's file comes second
    output = subprocess.run(command, capture_output=True, text=True, check=True, cwd=scratch)
    solution = np.loadtxt(output.stdout.splitlines(), comments="%", ndmin=2)
    truth = np.loadtxt(folder / "truth.csv", delimiter=",", skiprows=1)
    epoch = np.searchsorted(truth[:, 1], solution[:, 1] - 0.01)
    truth_m = np.column_stack(pymap3d.geodetic2ecef(*truth[epoch, 2:].T))
    return epoch, np.linalg.norm(solution[:, 2:5] - truth_m, axis=1), solution[:, 15:18]


@pytest.fixture(scope="module")
def noiseless(tmp_path_factory):
    folder = tmp_path_factory.mktemp("noiseless")
    drive = simulate(
        Scenario(duration_s=120, skew_t=(0, 1e-6, 0, 100), dual_band=True, ionosphere="klobuchar")
    )
    write_drive(drive, folder)
    return drive, folder


@pytest.mark.parametrize("systems", ["G", "R", "E", "C", "GJ", "GRECJ"])
def test_without_noise_rtklib_finds_the_truth(noiseless, systems, tmp_path):
    """What is left is mostly RTKLIB's 1/sin mapping of the troposphere."""
    drive, folder = noiseless
    epoch, error_m, velocity_mps = solve(folder, systems, tmp_path)
    assert len(epoch) == 120
    assert error_m.max() < 0.3
    assert np.median(np.abs(velocity_mps - drive.velocity_ecef_mps[epoch])) < 0.05


def test_rtklib_solves_the_sample(tmp_path):
    """With its usual weights, its residual test refuses the epochs with long reflections."""
    epoch, error_m, _ = solve(SAMPLE, "GRECJ", tmp_path)
    assert len(epoch) > 300
    assert np.median(error_m) < 25
    assert len(solve(SAMPLE, "GRECJ", tmp_path, code_sd_m=30)[0]) == 600


def test_the_stated_reflections_are_what_misleads_rtklib_in_the_samples_city(tmp_path):
    """The sample itself adds metres of an ionosphere that RTKLIB cannot know."""
    drive = simulate(Scenario(ionosphere="klobuchar"))
    write_drive(drive, tmp_path)
    assert np.median(solve(tmp_path, "GRECJ", tmp_path, code_sd_m=30)[1]) < 25
    drive.observations.code_m[:] -= drive.excess_m
    write_drive(drive, tmp_path)
    epoch, error_m, _ = solve(tmp_path, "GRECJ", tmp_path)
    assert len(epoch) == 600
    assert np.sqrt(np.mean(error_m**2)) < 2.5


def test_rtklib_solves_every_epoch_of_the_samples_route_under_open_sky(tmp_path):
    write_drive(simulate(Scenario(open_sky=True, ionosphere="klobuchar")), tmp_path)
    epoch, error_m, _ = solve(tmp_path, "GRECJ", tmp_path)
    assert len(epoch) == 600
    assert np.sqrt(np.mean(error_m**2)) < 1.5


def test_the_base_takes_a_sloping_ionosphere_out_of_rtklibs_differential_solution(tmp_path):
    scenario = Scenario(
        duration_s=60, open_sky=True, ionosphere_slope=(4, -3, 2), base_offset_m=(3e3, -4e3)
    )
    drive = simulate(scenario)
    write_drive(drive, tmp_path)
    assert np.median(solve(tmp_path, "GE", tmp_path, 1.0)[1]) > 4
    epoch, error_m, _ = solve(tmp_path, "GE", tmp_path, base_ecef_m=drive.base_ecef_m)
    assert len(epoch) == 60
    assert np.median(error_m) < 0.8
