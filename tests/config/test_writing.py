"""What we write we read back."""

import math
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnss_stf import load_config
from gnss_stf.config import flatten, to_toml

# Between 0.5 and 1 every number is valid, but for one factor that starts at 1.
FLOATS = [name for name, value in flatten(load_config()).items() if isinstance(value, float)]
FLOATS.remove("stvbf.covariance_scale")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("written") / "written.toml"


@given(
    preset=st.sampled_from(["default", "paper"]),
    numbers=st.dictionaries(st.sampled_from(FLOATS), st.floats(0.5, 1)),
    nu=st.sampled_from([0.1, 1e22, math.inf]),
    remark=st.lists(st.sampled_from('a =#["ö東\0\x1b\x7f\n\r\u2028\udcff')).map("".join),
)
def test_any_configuration_comes_back_exactly_whatever_its_remarks(
    path, preset, numbers, nu, remark
):
    config = load_config(preset, {**numbers, "stf.nu": nu, "clock.bias_walk": 1e-7})
    path.write_text(to_toml(config, {"stf.nu": remark}), "utf-8")
    assert load_config(path) == config


def test_every_setting_is_written_so_that_no_preset_matters():
    config = load_config("paper")
    settings = {key: list(it) if type(it) is tuple else it for key, it in flatten(config).items()}
    assert flatten(tomllib.loads(to_toml(config))) == {"format": 1, **settings}


def test_a_remark_stands_beside_its_setting():
    text = to_toml(load_config("paper"), {"ekf.sigma_m": "fitted on\n東京"})
    assert "\nsigma_m = 28.4  # fitted on 東京\n" in text
