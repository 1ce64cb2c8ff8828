"""Rows that the kernel spells are those of Python's own formatting."""

import numpy as np
import pytest

from gnss_stf.formats.tracks.rows import format_rows


@pytest.mark.parametrize("field", ["%.3f", "%.9f", "%.1f", "%14.9f", "%6.2f", "%.5g", "%.0f"])
def test_every_cell_is_pythons(field):
    random = np.random.default_rng(0)
    odd = [0.0, -0.0, -1e-12, np.nan, -np.nan, np.inf, -np.inf, 1e300, 9.9999999999, -99.9996]
    values = np.concatenate(
        [
            random.normal(size=3000) * 10.0 ** random.integers(-10, 14, 3000),
            random.integers(-99999, 99999, 1400) / random.choice([8, 20, 200, 2000, 2e9], 1400),
            odd,
        ]
    )
    random.shuffle(values)
    counts = np.arange(len(values))
    words = np.where(counts % 3, "fix", "")
    template = f"<{field},%s%3d %s\n"
    rows = zip(values.tolist(), words.tolist(), counts.tolist(), counts.tolist(), strict=True)
    text = "".join(format_rows(template, [values, words, counts, counts]))
    assert text.splitlines() == [(template % it).rstrip("\n") for it in rows]
