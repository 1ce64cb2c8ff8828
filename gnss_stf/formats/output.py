"""Write files whole or not at all, and never over an input."""

import os
import shutil
import stat
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from gnss_stf.errors import DataError, UsageError
from gnss_stf.formats.inputs import expand_paths, identify
from gnss_stf.formats.recognise import OTHER

FIGURE_FORMATS = (".png", ".svg", ".pdf")

_DESCRIPTORS = {"/dev/stdout": 1, "/dev/stderr": 2}


def check_writable(
    paths: Iterable[str | os.PathLike[str]], inputs: Iterable[str | os.PathLike[str]] = ()
) -> None:
    """Fail before the work starts if an output cannot be written, or would replace an input.

    Of an input that is a folder or a wildcard, the observation and navigation files count.
    """
    read = [Path(path) for path in inputs]
    written: list[Path] = []
    for path in map(Path, paths):
        with _reported(path):
            if path.is_dir():
                raise UsageError(f"{path}: this is a folder; give the output a file name")
            if _is_stream(path):
                continue
            if _is_input(path, read):
                raise UsageError(f"{path}: this is also an input; give the output another name")
            if any(_same_file(path, other) for other in written):
                raise UsageError(f"{path}: two outputs have this name")
            draft = _draft_of(_target(path))
            draft.touch(exist_ok=False)
            draft.unlink()
        written.append(path)


@contextmanager
def atomic_write(path: str | os.PathLike[str], binary: bool = False) -> Iterator[IO[Any]]:
    """Yield an open file that takes the place of `path` once the block has ended without error.

    Text is UTF-8, with line ends as written. A link is followed, and a file that is replaced
    keeps its permissions. A device or a pipe is written to directly.
    """
    path = Path(path)
    with _reported(path):
        if _is_stream(path):
            descriptor = _descriptor(path)
            # Opening /dev/stdout anew would empty a file that the shell appends to.
            with _open(path if descriptor is None else os.dup(descriptor), "w", binary) as file:
                yield file
            return
        target = _target(path)
        draft = _draft_of(target)
        try:
            with _open(draft, "x", binary) as file:
                with suppress(OSError):  # There is no earlier file, or the disk has no modes.
                    shutil.copymode(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())  # Some file systems report a full disk only here.
            draft.replace(target)
        finally:
            with suppress(OSError):
                draft.unlink()


@contextmanager
def atomic_writes(
    paths: Sequence[str | os.PathLike[str]],
) -> Iterator[list[Callable[[Iterable[str]], None]]]:
    """Yield a function for each path that appends text. None is replaced before all are whole."""

    def write(path: Path, file: IO[str], pieces: Iterable[str]) -> None:
        with _reported(path):  # or the file that was opened last would get the blame
            file.writelines(pieces)
            file.flush()

    with ExitStack() as stack:
        files = [(path, stack.enter_context(atomic_write(path))) for path in map(Path, paths)]
        yield [partial(write, path, file) for path, file in files]
        for path, file in files[:-1]:  # The last is the first to be closed.
            with _reported(path):
                if not _is_stream(path):
                    os.fsync(file.fileno())


@contextmanager
def _open(file: Path | int, mode: str, binary: bool) -> Iterator[IO[Any]]:
    # A file name that is not valid Unicode must not stop a page that quotes it.
    options: Any = {} if binary else {"encoding": "utf-8", "errors": "replace", "newline": ""}
    opened = open(file, mode + "b" * binary, **options)  # noqa: PTH123, SIM115
    try:
        yield opened
    except BaseException:
        with suppress(OSError):  # Closing writes what is left, and must not hide the first error.
            opened.close()
        raise
    opened.close()


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise  # `| head` has seen enough, which the command line takes quietly.
    except OSError as error:
        cause = error.strerror or str(error)
        if not os.path.isdir(path.parent):  # noqa: PTH112 (Path.is_dir can raise)
            cause = f"there is no folder {path.parent}"
        raise DataError(f"{path}: cannot be written: {cause}") from error


def _target(path: Path) -> Path:
    target = Path(os.path.realpath(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise DataError(f"{path}: cannot be written: the file is read-only")
    return target


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.part")


def _descriptor(path: Path) -> int | None:
    if path.parent.as_posix() in ("/dev/fd", "/proc/self/fd") and path.name.isdecimal():
        return int(path.name)
    return _DESCRIPTORS.get(path.as_posix())


def _is_stream(path: Path) -> bool:
    if _descriptor(path) is not None:
        return True
    try:
        return not stat.S_ISREG(path.stat().st_mode)
    except FileNotFoundError:
        return False


def _is_input(path: Path, inputs: list[Path]) -> bool:
    if any(_same_file(path, other) for other in inputs):
        return True
    groups = [other for other in inputs if not os.path.isfile(other)]  # noqa: PTH113 (can raise)
    if not groups or not path.exists():
        return False
    is_among = any(_same_file(path, Path(file)) for file in expand_paths(groups))
    return is_among and identify(path).kind != OTHER


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
