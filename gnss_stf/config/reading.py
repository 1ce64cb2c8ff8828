"""Builds a configuration from a preset, a user's file and single settings, in that order."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import msgspec

from gnss_stf.config.schema import FORMAT, Config
from gnss_stf.config.writing import flatten
from gnss_stf.errors import UsageError
from gnss_stf.formats.source import read_text
from gnss_stf.satellites.observations import SYSTEMS

# A wheel carries the repository's configs/ inside the package.
_PACKAGE = Path(__file__).parent.parent
PRESETS = _PACKAGE / "presets" if (_PACKAGE / "presets").is_dir() else _PACKAGE.parent / "configs"

ConfigSource = Config | str | os.PathLike[str]
_TYPE_NAMES = {
    "`float`": "a number",
    "`int`": "a whole number",
    "`bool`": "true or false",
    "`str`": "text",
    "`array`": "a list",
}


def load_config(
    source: ConfigSource = "default", overrides: Mapping[str, Any] | None = None
) -> Config:
    """Return a preset or a TOML file as a configuration, changed by dotted `overrides`.

    A file names only what it changes in its `base`, which is the default preset unless it says
    otherwise. An unknown key or an impossible value raises a UsageError that names it.
    """
    config = source if isinstance(source, Config) else _read(os.fspath(source))
    return _change(flatten(config), overrides, "") if overrides else config


def configure(
    config: ConfigSource = "default",
    *,
    systems: str | None = None,
    motion: str | None = None,
    elevation_mask_deg: float | None = None,
    iterations: int | None = None,
    settings: Iterable[str] = (),
) -> Config:
    """Apply the command line's options. Each of `settings` reads "section.key=value"."""
    named = {
        "signals.systems": systems,
        "motion.kind": motion,
        "signals.elevation_mask_deg": elevation_mask_deg,
        **{f"{method}.iterations": iterations for method in ("stf", "tvbf", "stvbf")},
    }
    overrides = {name: value for name, value in named.items() if value is not None}
    for setting in settings:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise UsageError(f"--set {setting}: write it as section.key=value")
        try:
            overrides[name] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[name] = text  # the shell has taken the quotes off a string
    return load_config(config, overrides)


def _preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.toml"))


def _read(name: str) -> Config:
    is_preset = name in _preset_names()
    if not is_preset and not Path(name).exists():
        raise UsageError(f"{name}: no such file, and no preset ({', '.join(_preset_names())})")
    text = (PRESETS / f"{name}.toml").read_text("utf-8") if is_preset else read_text(name)
    try:
        table = tomllib.loads(re.sub(r"\r\n?", "\n", text))
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{name}: not valid TOML: {error}{_syntax_hint(text, error)}") from None
    settings = {key.lower(): value for key, value in flatten(table).items()}
    version, base = settings.pop("format", FORMAT), settings.pop("base", "default")
    if version != FORMAT:
        raise UsageError(f"{name}: format = {version!r}, but this release reads format {FORMAT}")
    if base not in _preset_names():
        raise UsageError(f"{name}: base = {base!r} is no preset ({', '.join(_preset_names())})")
    inherited = settings if is_preset and name == base else flatten(_read(base))
    return _change(inherited, settings, f"{name}: ")


def _syntax_hint(text: str, error: Exception) -> str:
    found = re.search(r"line (\d+)", str(error))
    lines = text.splitlines() or [""]
    line = lines[min(int(found[1]), len(lines)) - 1 if found else -1]
    if re.search(r"=\s*-?\d+,\d", line):
        return "; write decimals with a point"
    if re.search("[“”‘’]", line):
        return "; write straight quotes"
    return "; text needs quotes, and true and false are lower case" if "=" in line else ""


def _change(settings: dict[str, Any], changes: Mapping[str, Any], where: str) -> Config:
    for name in changes:
        if name not in settings:
            raise UsageError(f"{where}unknown setting {name}{_suggestion(name, settings)}")
    merged = {**settings, **changes}
    merged["signals.systems"] = _systems(merged["signals.systems"], where)
    tree: dict[str, Any] = {}
    for name, value in merged.items():
        *tables, key = name.split(".")
        branch = tree
        for table in tables:
            branch = branch.setdefault(table, {})
        value = value.item() if hasattr(value, "item") else value  # a NumPy scalar
        branch[key] = value.lower() if isinstance(value, str) and key != "systems" else value
    try:
        return msgspec.convert(tree, Config)
    except msgspec.ValidationError as error:
        name = str(error).rpartition("`$.")[2].rstrip("`")
        raise UsageError(f"{where}{name} = {merged[name]!r}: {_expected(name, error)}") from None


def _expected(name: str, error: Exception) -> str:
    if "enum" in str(error):
        kind: Any = Config
        for key in name.split("."):
            kind = {field.name: field.type for field in msgspec.structs.fields(kind)}[key]
        return f"choose one of {', '.join(kind.__args__)}"
    cause = str(error).partition(" - at ")[0].partition(", got")[0].lower()
    for code, words in _TYPE_NAMES.items():
        cause = cause.replace(code, words)
    return cause


def _suggestion(name: str, known: Iterable[str]) -> str:
    import difflib

    same_key = [other for other in known if other.endswith(f".{name}")]
    close = same_key or difflib.get_close_matches(name, list(known), n=1)
    return f"; did you mean {' or '.join(close)}?" if close else ""


def _systems(value: object, where: str) -> str:
    letters = set(value.upper()) - set(", +") if isinstance(value, str) else set()
    if not letters or letters - set(SYSTEMS):
        raise UsageError(f"{where}signals.systems = {value!r}: give letters out of {SYSTEMS}")
    return "".join(letter for letter in SYSTEMS if letter in letters)
