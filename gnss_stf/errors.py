"""The errors and warnings that carry a message for the user. Any other exception is a bug."""

from collections.abc import Iterable

_FILES_NAMED = 2


class GnssStfError(Exception):
    """Base class. The message names the file, the place and the cause."""


class DataError(GnssStfError):
    """A file cannot be read, processed or written (exit status 1)."""


class UsageError(GnssStfError, ValueError):
    """An option or a configuration value is wrong (exit status 2)."""


class GnssStfWarning(UserWarning):
    """There is a result, but something was left out of it or makes it doubtful."""


def said_once(warnings: Iterable[str]) -> list[str]:
    """Drop the repeats, and fold the "file: cause" warnings that many files have in common."""
    by_cause: dict[str, list[str]] = {}
    for warning in dict.fromkeys(warnings):
        by_cause.setdefault(warning.split(": ", 1)[-1], []).append(warning)
    folded = []
    for cause, same in by_cause.items():
        if len(same) > _FILES_NAMED:
            same = [f"{same[0].partition(': ')[0]} and {len(same) - 1:,} more: {cause}"]
        folded += same
    return folded
