"""Coverage-guided fuzzing of the observation and navigation readers. pytest does not run it.

    pip install atheris
    NUMBA_BOUNDSCHECK=1 python -m tests.fuzz.fuzz_readers CORPUS_FOLDER -max_total_time=240
    NUMBA_DISABLE_JIT=1 python -m tests.fuzz.fuzz_readers CORPUS_FOLDER -max_total_time=120

The first form checks the compiled code, and the second lets the fuzzer see the kernels' branches.
An empty corpus is seeded; add small real files to it. Anything but a sound result or one of our
own errors is a finding, and so is a warning from NumPy.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path

import atheris
import hatanaka
import numba

# Numba cannot compile instrumented bytecode.
KERNELS = (
    []
    if numba.config.DISABLE_JIT
    else [
        f"gnss_stf.formats.{name}"
        for name in ("rinex.obs_fields", "receiver.framing", "rtcm.cells")
    ]
)
with atheris.instrument_imports(include=["gnss_stf"], exclude=KERNELS):
    from gnss_stf.errors import DataError
    from gnss_stf.formats.inputs import identify, read_parts
    from gnss_stf.formats.inventory import describe_inventory, take_inventory
    from gnss_stf.satellites.observations import Observations
    from tests.formats.observation_text import assert_sound, old_text, sample_text
    from tests.support import SAMPLE


def check(path, data):
    path.write_bytes(data)
    identify(path)
    try:
        parts, _ = read_parts([path])
    except DataError:
        return
    for part in parts:
        if isinstance(part.record, Observations):
            assert_sound(part.record)
        facts = take_inventory(part)
        json.dumps(facts, allow_nan=False)
        describe_inventory(facts)


def main():
    corpus = Path(sys.argv[1])
    corpus.mkdir(parents=True, exist_ok=True)
    navigation = (SAMPLE / "rover.nav").read_text()[:4000]
    compact = hatanaka.rnx2crx(sample_text(2)).replace("3.0 ", "3.1 ", 1)
    seeds = {"2.obs": old_text(2), "3.obs": sample_text(2), "3.nav": navigation, "3.crx": compact}
    for name, text in seeds.items():
        (corpus / name).write_text(text)
    warnings.simplefilter("error", RuntimeWarning)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        check(path, sample_text(1).encode())  # Compiling must not count as a hang.
        atheris.Setup([sys.argv[0], "-timeout=10", *sys.argv[1:]], lambda data: check(path, data))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
