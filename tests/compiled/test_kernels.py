"""A kernel does what its Python does, also when Numba's low-level interfaces have changed."""

import math
import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from gnss_stf.compiled import cache, kernel, lanes, subroutine
from tests.support import ROOT


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path)
    cache._warn_once.cache_clear()
    yield
    assert not caplog.get_records("call"), "a kernel was left to Numba's defaults"


class Weighted(NamedTuple):
    weights: np.ndarray
    offset: float


@kernel
def weigh(matrix, by, is_negated, out):
    for a in range(matrix.shape[0]):
        row = matrix[a]
        out[a] = by.offset
        for b in range(len(row)):
            out[a] += row[b] * by.weights[b]
    return -out[0] if is_negated else out[0], matrix.size, out[0] > 0


MATRIX = np.random.default_rng(0).normal(size=(6, 8))


@pytest.mark.parametrize(
    "matrix",
    [
        MATRIX,
        MATRIX.T,
        MATRIX[::-2, 1::3],
        np.broadcast_to(MATRIX[0], (3, 8)),
        (9 * MATRIX).astype(np.int16),
        np.frombuffer(b"\0" + MATRIX.tobytes(), offset=1).reshape(6, 8),
    ],
    ids=["rows", "columns", "strided", "broadcast", "integers", "unaligned"],
)
def test_arrays_of_any_layout_arrive(matrix):
    by, out = Weighted(np.arange(matrix.shape[1]) - 2.0, np.float32(0.5)), np.zeros(len(matrix))
    result, expected = weigh(matrix, by, np.True_, out), matrix @ by.weights + 0.5
    np.testing.assert_allclose(out, expected, atol=1e-12)
    assert result == (-out[0], matrix.size, expected[0] > 0)
    assert list(map(type, result)) == [float, int, bool]


@kernel
def add_to(rows, record, count):
    for i in range(count):
        rows[i].total += record.total
    record.count = -count


def test_a_record_is_the_callers_own():
    rows = np.array([(1, 0.5), (2, 1.5), (3, 4.0)], [("count", "i2"), ("total", "f8")])
    assert add_to(rows, rows[2], np.uint8(2)) is None
    assert rows.tolist() == [(1, 4.5), (2, 5.5), (-2, 4.0)]


@subroutine
def _first_count(rows):
    return _count(rows[0])


@subroutine
def _count(record):
    return record.count


@kernel
def counts(short, long):
    return _first_count(short), _first_count(long)


@pytest.mark.filterwarnings("error")
def test_a_record_that_extends_another_is_no_cause_for_a_warning():
    fields = [("count", "i8"), ("more", "i8")]
    assert counts(np.array([(1,)], fields[:1]), np.array([(2, 3)], fields)) == (1, 2)


def test_other_arguments_are_refused():
    with pytest.raises(TypeError, match="takes no list"):
        add_to([1.0], 0, 0)


@kernel
def sum_of_two(values):
    first, second = values
    return first + second


def test_a_fault_in_a_kernel_is_raised():
    assert sum_of_two(np.ones(2)) == 2
    with pytest.raises(IndexError, match="sum_of_two"):
        sum_of_two(np.ones(3))


@subroutine
def _squares(matrix, row):
    values = lanes.load(matrix, row, 0)
    return lanes.add_product(lanes.spread(1.0), values, values)


@kernel
def with_lanes(matrix):
    lanes.store(matrix, 0, 0, lanes.product(_squares(matrix, 1), lanes.load(matrix, 2, 0)))
    return lanes.sum_of(lanes.load(matrix, 0, 0)) + math.lgamma(5.0 + matrix[3, 0])


EXPECTED = (1 + MATRIX[1] ** 2) @ MATRIX[2] + math.lgamma(5.0 + MATRIX[3, 0])


def run_apart(folder, change=""):
    """Run `with_lanes` in a new process, after a change to Numba. Return the error stream."""
    script = (
        f"import sys\n{change}\nfrom tests.compiled.test_kernels import MATRIX, with_lanes\n"
        "print(with_lanes(MATRIX))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=ROOT,
        env=os.environ | {"GNSS_STF_CACHE": str(folder)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(EXPECTED)
    return done.stderr


def test_cached_code_finds_numbas_own_functions(tmp_path):
    assert [run_apart(tmp_path), run_apart(tmp_path)] == ["", ""]
    assert len(list(tmp_path.glob("kernels/*.kernel"))) == 1


def test_an_untried_numba_takes_its_usual_passes(tmp_path):
    change = (
        "import numba; numba.version_info = numba.version_info._replace(short=(9, 0))\n"
        "sys.modules['gnss_stf.compiled.linking'] = None"
    )
    assert run_apart(tmp_path, change) == ""
    assert list(tmp_path.glob("kernels/*.kernel"))


@pytest.mark.parametrize(
    "change",
    [
        "sys.modules['gnss_stf.compiled.lane_instructions'] = None",
        "import llvmlite.binding; del llvmlite.binding.ExecutionEngine.add_object_file",
    ],
    ids=["lanes", "loading"],
)
def test_after_a_change_of_interfaces_numba_compiles_as_usual(tmp_path, change):
    (line,) = run_apart(tmp_path, change).splitlines()
    assert "every run compiles again" in line
