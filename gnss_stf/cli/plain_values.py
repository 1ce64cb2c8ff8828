"""Converts the options whose values need no validation, so that most commands start sooner.

Typer gives every value to pydantic, even an absent one, and importing that takes a fifth of a short
run. Whatever is not plain, such as 1e3, still goes to Typer, which words the errors.
"""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

_NUMBERS = {int: re.compile("[0-9]{1,9}"), float: re.compile(r"[0-9]{1,9}(\.[0-9]+)?")}


class _NotPlainError(Exception):
    pass


def prefer_plain_values(parameters: Iterable[Any]) -> None:
    """Put a `_Converter` before each of Typer's. Under a Typer that has none, nothing changes."""
    for parameter in parameters:
        typers = getattr(parameter, "get_runtime_param", None)
        if typers and not isinstance(typers, _Converter):
            parameter.get_runtime_param = _Converter(parameter, typers)


class _Converter:
    """It stands on Typer's internals, so whatever it does not find as expected is left to Typer."""

    def __init__(self, parameter: Any, typers: Callable[[], Any]) -> None:
        self._parameter, self._typers = parameter, typers

    def __call__(self) -> Self:
        return self

    def __getattr__(self, name: str) -> Any:
        return getattr(self._typers(), name)

    def coerce(self, value: Any, *others: Any, **named: Any) -> Any:
        with suppress(_NotPlainError, AttributeError):
            return _converted(value, self._parameter)
        return self._typers().coerce(value, *others, **named)


def _converted(value: Any, parameter: Any) -> Any:
    descriptor = parameter.type_descriptor
    kind, info = descriptor.validation_annotation, descriptor.parameter_info
    if not (parameter.multiple or parameter.nargs == -1):
        return None if value is None else _plain(kind, value, info)
    if value is None:
        return ()
    if kind not in (list[str], list[Path]) or not isinstance(value, list | tuple):
        raise _NotPlainError
    return [_plain(kind.__args__[0], it, info) for it in value]


def _plain(kind: Any, value: Any, info: Any) -> Any:
    if kind in _NUMBERS and (info.parser, info.min, info.max) == (None, None, None):
        if type(value) is kind or (type(value) is str and _NUMBERS[kind].fullmatch(value)):
            return kind(value)
        raise _NotPlainError
    if kind not in (str, Path) or type(value) is not str or info.parser or not value.isprintable():
        raise _NotPlainError
    if kind is Path:
        is_checked = info.exists or info.writable or not (info.file_okay and info.dir_okay)
        is_refused = info.readable and os.access(value, os.F_OK) and not os.access(value, os.R_OK)
        if is_checked or is_refused or info.resolve_path or info.path_type:
            raise _NotPlainError
    return kind(value)
