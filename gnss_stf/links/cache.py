"""Where downloads are kept: a folder for each day, and in it a file for each address."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from filelock import FileLock

from gnss_stf.compiled.folder import cache_root
from gnss_stf.errors import DataError


@dataclass(frozen=True)
class DayFolder:
    """One day's files. A provisional file is one of which a better version may come."""

    path: Path

    def file(self, url: str, provisional: bool) -> Path:
        """Return an address's place. Two mirrors may use one name for different contents."""
        name = re.sub(r"[^\w.-]", "_", file_name(url), flags=re.ASCII)[-80:]
        mark = hashlib.sha256(url.encode(errors="replace")).hexdigest()[:8]
        return self.path / f"{'provisional-' * provisional}{mark}-{name}"

    @property
    def draft(self) -> Path:
        """Where a download grows. What a killed process left here is simply overwritten."""
        return self.path / ".download"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Let one process at a time change the folder. The lock dies with its process."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with FileLock(self.path / ".lock"):
                try:
                    yield
                finally:
                    self.draft.unlink(missing_ok=True)
        except OSError as error:
            raise DataError(
                f"{self.path}: downloads cannot be kept here: {error.strerror}; "
                "name another folder in GNSS_STF_DOWNLOADS"
            ) from error


def day_folder(day: date) -> DayFolder:
    """Return the folder for a day's navigation data, which need not exist yet."""
    root = os.environ.get("GNSS_STF_DOWNLOADS") or cache_root()
    if root is None:
        raise DataError("--fetch: the cache cannot be written; name a folder in GNSS_STF_DOWNLOADS")
    return DayFolder(Path(root, "navigation", day.isoformat()))


def file_name(url: str) -> str:
    """Return the last part of an address's path. What follows a ? may be a secret."""
    return url.partition("?")[0].rpartition("/")[2]
