"""Any damage to a log goes through the whole solve, and gives a finite track or our own error."""

import io
from contextlib import suppress
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnss_stf import DataError, UsageError, load_config, pipeline, solve
from gnss_stf.config import METHODS, flatten
from gnss_stf.formats.rinex.writer import write_navigation, write_observations
from gnss_stf.measurements.preparer import measure
from tests.positioning import logs

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
EXAMPLES = 150
randoms = st.randoms(use_true_random=True)


def short_drive():
    return logs.simulated(12, open_sky=False, systems="GRE", dual_band=True)


@cache
def text_of(write, record):
    write(text := io.StringIO(), getattr(short_drive(), record), "simulated")
    return text.getvalue().encode()


def any_estimator(random):
    chosen = {"stvbf.iterations": 10, "signals.systems": random.choice(["G", "GRECJ"])}
    if random.random() < 0.5:
        chosen["receiver.signals"] = signals = random.sample(["G1", "G5", "R1", "E1", "C2"], 3)
        for key in ("white_m", "bias_m", "bias_sd_m"):
            chosen[f"receiver.{key}"] = [random.choice([0, 1e-6, 1, 30, 1e6]) for _ in signals]
    return {"method": random.choice(METHODS), "smooth": random.random() < 0.5, "settings": chosen}


def damaged(data, random):
    """Most changes put one digit for another, since those get past the reader."""
    data = bytearray(data)
    for _ in range(random.choice([1, 3, 30, 300])):
        at = random.randrange(len(data) + 1)
        if data[at : at + 1].isdigit() and random.random() < 0.95:
            data[at] = random.choice(b"0123456789")
        elif random.random() < 0.1:
            new = random.choice([b"", b"\n", b" ", b"9", b"-", b">", random.randbytes(1)])
            data[at : at + random.choice([0, 1, 1, 1, 80, 2000])] = new
    return data[: random.randrange(len(data) + 1)] if random.random() < 0.2 else data


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damage")


@settings(max_examples=EXAMPLES)
@given(random=randoms)
def test_cut_or_changed_bytes(folder, random):
    files = {
        folder / "a.obs": text_of(write_observations, "observations"),
        folder / "a.nav": text_of(write_navigation, "ephemerides"),
    }
    victim = folder / random.choice(["a.obs"] * 3 + ["a.nav"])
    for path, data in files.items():
        path.write_bytes(damaged(data, random) if path == victim else data)
    try:
        track = solve(*files, config=random.choice(["default", "paper"]), **any_estimator(random))
    except DataError as error:
        assert str(folder) in str(error)
    else:
        logs.assert_finite(track)


@settings(max_examples=EXAMPLES)
@given(random=randoms)
def test_any_values_that_a_file_can_hold(random):
    drive, rng = short_drive(), np.random.default_rng(random.getrandbits(32))
    log, epoch = drive.observations, logs.epoch_of_rows(drive)
    for column in ("code_m", "phase_cycles", "doppler_hz", "cn0_dbhz"):
        unit = random.choice([np.arange(len(epoch)), epoch, log.prn, log.system])
        rows = (rng.random(len(epoch)) < random.choice([0, 0, 0.05, 0.5, 1]))[unit]
        error = rng.uniform(-1, 1, len(epoch))[unit] * 10 ** random.uniform(0, 9.9)
        drive = logs.altered(drive, **{column: getattr(log, column) + error * rows})
    steps_s = 10 ** rng.uniform(-3, 3, 12) if random.random() < 0.2 else np.ones(12)
    drive = logs.altered(drive, tag_gps_s=log.tag_gps_s[0] - steps_s[0] + np.cumsum(steps_s))
    keep = rng.random(len(epoch)) < random.choice([1, 1, 0.3])
    try:
        preset = random.choice(["default", "paper"])
        track = logs.solved(logs.with_rows(drive, keep), preset, **any_estimator(random))
    except DataError as error:
        assert "the simulated observations" in str(error)
    else:
        logs.assert_finite(track)


def test_any_one_setting_at_the_ends_of_its_range():
    names = [name for name, value in flatten(load_config()).items() if type(value) is float]
    prepared = measure(short_drive().observations, short_drive().ephemerides, load_config())
    for name, value in product(names, (0.0, 1e-6, 6.0, 1e6)):
        method = name.split(".")[0] if name.startswith(METHODS) else "stf"
        with suppress(UsageError):
            config = load_config("default", {name: value})
            logs.assert_finite(pipeline.estimate(prepared, config, method, smooth=True))
