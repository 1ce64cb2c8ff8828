"""Read the files that are held in memory whole: references, manifests and configurations."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from tempfile import SpooledTemporaryFile

from gnss_stf.errors import DataError
from gnss_stf.formats.source import Source, open_sources

_IN_MEMORY_BYTES = 32 << 20


@contextmanager
def only_source(path: str | os.PathLike[str]) -> Iterator[Source]:
    """Open a file, compressed or not, that must be alone in its archive."""
    name = os.fspath(path)
    with closing(open_sources(path)) as sources:
        if (source := next(sources, None)) is None:
            raise DataError(f"{name}: the file is empty")
        yield source
        if next(sources, None):
            raise DataError(f"{name}: the archive holds several files; unpack the one you mean")


def whole_text(source: Source, name: str, kind: str, limit_mb: int) -> bytes:
    """Return the content as `Source.text` gives it. Too much is refused before it fills memory."""
    refusal = DataError(f"{name}: holds more than {limit_mb:,} MB, the limit for a {kind}")
    with suppress(OSError):
        if os.stat(name).st_size > limit_mb << 20:  # noqa: PTH116
            raise refusal
    # What is compressed shows its size only as it is unpacked.
    with SpooledTemporaryFile(_IN_MEMORY_BYTES) as spool:
        try:
            for chunk in source.text():
                if spool.tell() + len(chunk) > limit_mb << 20:
                    raise refusal
                spool.write(chunk)
            spool.seek(0)
            data = spool.read()
        except OSError as error:
            raise DataError(f"{name}: no room for a temporary copy: {error.strerror}") from None
    if source.faults:
        raise DataError(f"{name}: {source.faults[0]}")
    if not data or data.isspace():
        raise DataError(f"{name}: the file is empty")
    return data


def read_whole(path: str | os.PathLike[str], kind: str, limit_mb: int) -> bytes:
    """Return the text of a file of this kind, not yet decoded."""
    with only_source(path) as source:
        return whole_text(source, os.fspath(path), kind, limit_mb)
