"""The settings in a TOML file, however an editor saved it."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from gnss_stf.config.rtklib import rtklib_answer
from gnss_stf.errors import UsageError
from gnss_stf.formats.code_pages import UTF8, readings
from gnss_stf.formats.whole_files import read_whole

MAX_MB = 1


def read_settings(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return a file's settings by dotted name, in lower case."""
    file_name = os.fspath(path)
    encoding, text = next(iter(readings(read_whole(path, "configuration", MAX_MB)).items()))
    if answer := rtklib_answer(text):
        raise UsageError(f"{file_name}: {answer}")
    try:
        settings = _parse(text, file_name)
    except UsageError as error:
        if encoding == UTF8:
            raise
        raise UsageError(f"{error}; also save it as UTF-8") from None
    # In comments a wrong code page does no harm.
    for name, value in settings.items():
        if encoding != UTF8 and not f"{name}{value}".isascii():
            raise UsageError(f"{file_name}: {name} is in an unknown code page; save it as UTF-8")
    return settings


def _parse(text: str, file_name: str) -> dict[str, Any]:
    text = re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")
    text = text.replace("\N{IDEOGRAPHIC SPACE}", " ")
    try:
        entries = list(_entries(tomllib.loads(text)))
    except (ValueError, RecursionError) as error:
        hint = _syntax_hint(text, error)
        raise UsageError(f"{file_name}: not valid TOML: {error}{hint}") from None
    settings = {}
    for name, value in entries:
        if name in settings:
            raise UsageError(f"{file_name}: {name} is given twice")
        settings[name] = value
    return settings


def _entries(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield every name as often as it is spelled. An empty table is a value, to be checked too."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _entries(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}".lower(), value


def _syntax_hint(text: str, error: Exception) -> str:
    found = re.search(r"line (\d+)", str(error))
    lines = text.splitlines() or [""]
    line = lines[min(int(found[1]), len(lines)) - 1 if found else -1]
    if hint := decimal_hint(line):
        return hint
    if re.search("[“”‘’]", line):
        return "; write straight quotes"
    return "; text needs quotes, and true and false are lower case" if "=" in line else ""


def decimal_hint(line: str) -> str:
    """Return the end of a message if a setting has a decimal comma."""
    return "; write decimals with a point" if re.search(r"=\s*'?-?\d+,\d", line) else ""
