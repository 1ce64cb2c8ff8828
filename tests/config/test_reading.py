"""Presets, users' files and single settings, and what is said of bad ones."""

import json
import math
import re
import tomllib
from pathlib import Path

import msgspec
import numpy as np
import pytest

from gnss_stf import GnssStfError, UsageError, load_config
from gnss_stf.config import configure, estimator_name, flatten
from tests.support import ROOT

DEFAULT = flatten(load_config())
NUMBERS = [name for name, value in DEFAULT.items() if type(value) in (int, float)]


@pytest.fixture
def from_text(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "mine.toml")

    return load


def changes(config, base="default"):
    before = flatten(load_config(base))
    return {name: value for name, value in flatten(config).items() if value != before[name]}


def test_the_paper_preset_holds_the_papers_numbers():
    paper = load_config("paper")
    for skewed in (paper.stf, paper.stvbf):
        assert (skewed.mu_m, skewed.sigma_m, skewed.delta_m, skewed.nu) == (-2.5, 0.8, 16.8, 4)
    assert (paper.tvbf.sigma_m, paper.tvbf.nu, paper.ekf.sigma_m) == (11.1, 4, 28.4)
    assert (paper.stf.iterations, paper.tvbf.iterations, paper.stvbf.iterations) == (5, 5, 150)
    assert paper.stvbf.covariance_scale == 3.25**2


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_presets_file_is_the_preset(preset):
    assert load_config(ROOT / "configs" / f"{preset}.toml") == load_config(preset)


@pytest.mark.parametrize("base", [None, "default", "paper", "Paper"])
def test_a_file_names_only_what_it_changes_in_its_base(from_text, base):
    config = from_text((f'base = "{base}"\n' if base else "") + "[stf]\nnu = 7\n[ekf]\n")
    assert changes(config, (base or "default").lower()) == {"stf.nu": 7.0}


def test_options_go_over_the_file_and_settings_over_the_options(from_text):
    config = configure(
        from_text("stf.nu = 7\nstf.iterations = 2\nsignals.systems = 'R'"),
        systems="e, g",
        motion="static",
        elevation_mask_deg=0,
        iterations=31,
        settings=["tvbf.iterations = 32"],
    )
    assert changes(config) == {
        "signals.systems": "GE",
        "signals.elevation_mask_deg": 0,
        "motion.kind": "static",
        "stf.nu": 7,
        "stf.iterations": 31,
        "tvbf.iterations": 32,
        "stvbf.iterations": 31,
    }


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("stf.nu=inf", math.inf),
        ("stf.nu=.25", 0.25),
        ("stf.nu=7.", 7.0),
        ("STF.Nu=7", 7.0),
        ("stf.mu_m=-1e1", -10.0),
        ("stf.iterations=31.0", 31),
        ("signals.doppler=False", False),
        ("signals.bands=primary", "primary"),
        ("signals.bands='Primary'", "primary"),
    ],
)
def test_a_setting_as_people_type_it(setting, value):
    assert changes(configure(settings=[setting])) == {setting.split("=")[0].lower(): value}


@pytest.mark.parametrize(("signals", "white_m"), [("G1", (0.5,)), ("G1 E5", (0.5, 2))])
def test_a_list_is_set_with_spaces_and_may_hold_one_number(signals, white_m):
    numbers = " ".join(map(str, white_m))
    config = configure(settings=[f"receiver.signals={signals}", f"receiver.white_m={numbers}"])
    assert config.receiver.white_m == white_m


def test_numpy_scalars_serve_as_values():
    given = {"stf.nu": np.float32(7), "stf.iterations": np.int64(31), "signals.doppler": np.False_}
    assert changes(load_config("default", given)) == given


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_as_editors_save_it(from_text, encoding, newline):
    text = '# für 10°\n\n[Motion]\n\tKind\xa0= "Static"  \n[STF]\nnu = 7'.replace("\n", newline)
    assert changes(from_text(text, encoding)) == {"motion.kind": "static", "stf.nu": 7.0}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[stf]\nsigma = 1", "unknown setting stf.sigma; did you mean stf.sigma_m?"),
        ("systems = 'G'", "unknown setting systems; did you mean signals.systems?"),
        ("[ekf]\nnu = 4", "unknown setting ekf.nu"),
        ("stf = 3", "unknown setting stf"),
        ("[stf]\nformat = 1", "unknown setting stf.format"),
        ("[stf]\nbase = 'paper'", "base goes above the first table"),
        ("[stf.nu]\nvalue = 1", "unknown setting stf.nu.value"),
        ("stf.nu = {}", "stf.nu"),
        ("[sft]", "unknown setting sft"),
        ("[[stf]]\nnu = 4", "unknown setting stf"),
        ("[stf]\nnu = 4\nNU = 5", "stf.nu is given twice"),
        ("'stf.nu' = 4\n[stf]\nnu = 5", "stf.nu is given twice"),
        ("stf.sigma_m = 0", "stf.sigma_m = 0: expected a number >= "),
        ("stf.sigma_m = '1'", "stf.sigma_m = '1': expected a number"),
        ("stf.sigma_m = true", "expected a number"),
        ("stf.sigma_m = [1]", "expected a number"),
        ("stf.sigma_m = 2024-01-01", "expected a number"),
        ("stf.sigma_m = 1" + "0" * 400, "stf.sigma_m = "),
        ("stf.sigma_m = 1" + "0" * 5000, "not valid TOML"),
        ("stf.sigma_m = " + "[" * 5000, "not valid TOML"),
        ("stf.iterations = 2.5", "stf.iterations = 2.5: expected a whole number"),
        ("signals.doppler = 1", "expected true or false"),
        ("signals.elevation_mask_deg = 90", "signals.elevation_mask_deg = 90"),
        ("signals.systems = 'GPS'", "give letters out of GRECJ"),
        ("signals.systems = ''", "give letters out of GRECJ"),
        ("motion.kind = 'boat'", "choose one of "),
        ("motion.kind = 3", "motion.kind = 3: "),
        ("base = 'mine'", "base = 'mine' is no preset (default, paper)"),
        ("base = ['paper']", "is no preset"),
        ("format = 2", "format = 2, but this release reads format 1"),
        ("format = true", "this release reads format 1"),
        ("format = 2\nnew.key = 1", "this release reads format 1"),
        ("\n\nstf.nu = 1,5", "line 3"),
        ("stf.nu = 1,5", "write decimals with a point"),
        ("motion.kind = “static”", "write straight quotes"),
        ("motion.kind = static", "text needs quotes"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_file_is_named_with_the_cause(from_text, text, message):
    with pytest.raises(UsageError, match=rf"mine\.toml: .*{re.escape(message)}"):
        from_text(text)


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, -1e7, None, np.ones(2)], ids=str)
def test_no_number_may_be_impossible(value):
    for name in NUMBERS:
        if not (value is math.inf and name.endswith(".nu")):  # ν = ∞ is the normal distribution
            with pytest.raises(UsageError, match=re.escape(f"{name} = ")):
                load_config("default", {name: value})


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("stf.nu", "section.key=value"),
        ("stf.nu=", "expected a number"),
        ("stf.nu=1,5", "write decimals with a point"),
        ("stf.nu=4\nstf.mu_m=1", "expected a number"),
        ("nu=4", "did you mean"),
    ],
)
def test_a_bad_setting(setting, message):
    with pytest.raises(UsageError, match=message):
        configure(settings=[setting])


def test_a_configuration_that_was_put_together_by_hand_is_checked_too():
    config, replace = load_config(), msgspec.structs.replace
    with pytest.raises(UsageError, match=r"stf\.sigma_m = -1"):
        load_config(replace(config, stf=replace(config.stf, sigma_m=-1.0)))


@pytest.mark.parametrize("name", ["papre", "", "x" * 5000, "a\0b"], ids=lambda name: repr(name[:9]))
def test_a_name_that_is_neither_a_file_nor_a_preset(name):
    with pytest.raises(UsageError, match=r"no such file, and no preset \(default, paper\)"):
        load_config(name)


def test_a_folder_or_an_empty_file_is_refused(from_text, tmp_path):
    with pytest.raises(GnssStfError, match="folder"):
        load_config(tmp_path)
    with pytest.raises(GnssStfError, match=r"mine\.toml: the file is empty"):
        from_text("")


def test_a_stored_file_of_format_1_keeps_its_meaning():
    path = ROOT / "tests/config/format_1.toml"
    stored = flatten(tomllib.loads(path.read_text("utf-8")))
    assert stored.pop("format") == 1
    assert stored.items() <= flatten(load_config(path)).items()


def test_an_unknown_method_is_named():
    assert (estimator_name("ekf", False), estimator_name("ekf", True)) == ("ekf", "rts")
    with pytest.raises(UsageError, match="unknown method 'ukf': choose one of stf, "):
        estimator_name("ukf", False)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_file_of_release_0_1_takes_its_new_keys_from_the_preset_that_it_came_from(
    preset, tmp_path
):
    released = flatten(tomllib.loads((Path(__file__).parent / "format_1.toml").read_text("utf-8")))
    stored = {k: v for k, v in flatten(load_config(preset)).items() if k in released}
    stored["stf.sigma_m"] = 2.5
    (tmp_path / "old.toml").write_text(
        "".join(f"{k} = {json.dumps(v)}\n" for k, v in stored.items())
    )
    assert load_config(tmp_path / "old.toml") == load_config(preset, {"stf.sigma_m": 2.5})
