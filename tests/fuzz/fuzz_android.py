"""Coverage-guided fuzzing of the Android decoder. pytest does not run it.

    pip install atheris
    python -m tests.fuzz.fuzz_android CORPUS_FOLDER -max_total_time=120

An empty corpus is seeded; add the starts of real logs to it. Anything but a sound result or one of
our own errors is a finding, as is a warning from NumPy, or a result that depends on the pieces.
"""

import sys
import warnings
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["gnss_stf.formats.android"]):
    from gnss_stf.errors import DataError
    from tests.formats.android.logs import assert_same, assert_sound, decode, rows, text


def check(data):
    try:
        whole = decode(data, needs_ranges=False)
    except DataError:
        return
    assert_sound(whole.observations)
    assert_same(decode(data, [len(data) // 3, len(data) * 5 // 7], needs_ranges=False), whole)


def main():
    corpus = Path(sys.argv[1])
    corpus.mkdir(parents=True, exist_ok=True)
    few = [row for row in rows(4) if row["Svid"] in (2, 5, 11)]
    (corpus / "steady").write_bytes(text(few))
    restarts = [row | {"HardwareClockDiscontinuityCount": row["k"]} for row in few]
    (corpus / "duty cycling").write_bytes(text(restarts, header=None))
    warnings.simplefilter("error", RuntimeWarning)
    atheris.Setup([sys.argv[0], "-timeout=20", *sys.argv[1:]], check)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
