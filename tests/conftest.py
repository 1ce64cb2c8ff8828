import atexit
import gc
import os
import shutil
import tempfile

from hypothesis import settings

# Seeded and quick. The first example may compile a kernel, so there is no deadline.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

# No test, and no process that one starts, reaches another host or the user's downloads and logins.
_cache = tempfile.mkdtemp(prefix="gnss-stf-tests-")
atexit.register(shutil.rmtree, _cache, ignore_errors=True)
os.environ.update(GNSS_STF_OFFLINE="1", GNSS_STF_DOWNLOADS=_cache, NETRC=os.devnull)

# The matrices are small, and the tests' own processes already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Many tests start the command, which would compile its modules anew each time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# As in the command: importing and compiling make many objects and little garbage.
gc.set_threshold(200_000)


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of tests' names, which every process must agree on. Archives hold the time."""
    return argname if isinstance(val, bytes) else None
