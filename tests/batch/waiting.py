import time

import psutil
import pytest


def wait_for(condition, limit_s=120):
    """Return the condition's first true value. The limit only keeps a failure from hanging."""
    end_s = time.monotonic() + limit_s
    while time.monotonic() < end_s:
        if value := condition():
            return value
        time.sleep(0.005)
    return pytest.fail("waited in vain")


def has_ended(process_id):
    try:
        return psutil.Process(process_id).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
