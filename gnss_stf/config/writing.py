"""Writes a configuration in full, so that it means the same whatever the presets become."""

import json
import re
from collections.abc import Mapping
from typing import Any

import msgspec

from gnss_stf.config.schema import FORMAT, Config

# Control characters, and what Python makes of a file name's bytes that are not UTF-8.
_NOT_IN_A_COMMENT = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")


def flatten(table: Config | Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return the settings by dotted name, such as "stf.sigma_m"."""
    flat: dict[str, Any] = {}
    items = msgspec.to_builtins(table) if isinstance(table, Config) else table
    for key, value in items.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def to_toml(config: Config, comments: Mapping[str, str] | None = None) -> str:
    """Return the TOML text. `comments` adds a remark to settings, by dotted name."""
    lines, section = [f"format = {FORMAT}"], ""
    for name, value in flatten(config).items():
        table, _, key = name.rpartition(".")
        if table != section:
            lines += ["", f"[{table}]"]
            section = table
        text = repr(value) if isinstance(value, float) else json.dumps(value)
        remark = " ".join(_NOT_IN_A_COMMENT.sub(" ", (comments or {}).get(name, "")).split())
        lines.append(f"{key} = {text}  # {remark}" if remark else f"{key} = {text}")
    return "\n".join(lines) + "\n"
