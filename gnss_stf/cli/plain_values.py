"""Converts the options whose values need no validation, so that most commands start sooner.

Typer gives every value to pydantic, even an absent one, and importing that takes a tenth of a short
run. Whatever is not plain, a number for one, still goes to Typer, which words the errors.
"""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Self


def prefer_plain_values(parameters: Iterable[Any]) -> None:
    """Put a `_Converter` before each of Typer's. Under a Typer that has none, nothing changes."""
    for parameter in parameters:
        typers = getattr(parameter, "get_runtime_param", None)
        descriptor = getattr(parameter, "type_descriptor", None)
        if typers and descriptor and not isinstance(typers, _Converter):
            parameter.get_runtime_param = _Converter(descriptor, typers)


class _Converter:
    def __init__(self, descriptor: Any, typers: Callable[[], Any]) -> None:
        self._kind, self._info = descriptor.validation_annotation, descriptor.parameter_info
        self._typers = typers

    def __call__(self) -> Self:
        return self

    def coerce(self, value: Any, param: Any, ctx: Any) -> Any:
        is_many = param.multiple or param.nargs == -1
        if value is None:
            return () if is_many else None
        if not is_many and self._is_plain(self._kind, value):
            return self._kind(value)
        kind: Any = {list[str]: str, list[Path]: Path}.get(self._kind)
        is_list = kind and isinstance(value, list | tuple)
        if is_list and all(self._is_plain(kind, it) for it in value):
            return [kind(it) for it in value]
        return self._typers().coerce(value, param=param, ctx=ctx)

    def _is_plain(self, kind: Any, value: Any) -> bool:
        info = self._info
        if type(value) is not str or info.parser or not value.isprintable():
            return False
        if kind is not Path:
            return kind is str
        is_checked = info.exists or info.writable or not (info.file_okay and info.dir_okay)
        is_refused = info.readable and os.access(value, os.F_OK) and not os.access(value, os.R_OK)
        return not (is_checked or is_refused or info.resolve_path or info.path_type)
