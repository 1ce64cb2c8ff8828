"""Builds a configuration from a preset, a user's file and single settings, in that order."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from gnss_stf.config.migration import base_of
from gnss_stf.config.schema import FORMAT, Config
from gnss_stf.config.toml_file import decimal_hint, read_settings
from gnss_stf.config.writing import flatten
from gnss_stf.errors import UsageError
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
    return _change(flatten(config), overrides or {}, "")  # checks one that was built by hand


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
        overrides[name.lower()] = _typed(text)
    return load_config(config, overrides)


def _typed(text: str) -> Any:
    """Read a value from the command line, where text has no quotes left, or needs none."""
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.lower(), text.strip("'\""))


def _preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.toml"))


def _read(name: str) -> Config:
    is_preset = name in _preset_names()
    if not is_preset and not os.path.exists(name):  # noqa: PTH110 (Path.exists can raise)
        raise UsageError(f"{name}: no such file, and no preset ({', '.join(_preset_names())})")
    settings = read_settings(PRESETS / f"{name}.toml" if is_preset else name)
    version, base = settings.pop("format", FORMAT), settings.pop("base", base_of(settings))
    if version != FORMAT or version is True:
        raise UsageError(f"{name}: format = {version!r}, but this release reads format {FORMAT}")
    base = base.lower() if isinstance(base, str) else base
    if base not in _preset_names():
        raise UsageError(f"{name}: base = {base!r} is no preset ({', '.join(_preset_names())})")
    inherited = settings if is_preset and name == base else flatten(_read(base))
    return _change(inherited, settings, f"{name}: ")


def _change(settings: dict[str, Any], changes: Mapping[str, Any], where: str) -> Config:
    merged = dict(settings)
    for name, value in changes.items():
        value = value.tolist() if hasattr(value, "tolist") else value  # from NumPy
        if name in settings:
            whole = type(settings[name]) is int and type(value) is float and value.is_integer()
            merged[name] = int(value) if whole else value
            if isinstance(settings[name], tuple | list) and isinstance(value, str | int | float):
                merged[name] = [_typed(word) for word in str(value).split()]
        elif value != {} or not any(known.startswith(f"{name}.") for known in settings):
            raise UsageError(f"{where}unknown setting {name}{_suggestion(name, settings)}")
    merged["signals.systems"] = _systems(merged["signals.systems"], where)
    tree: dict[str, Any] = {}
    for name, value in merged.items():
        *tables, key = name.split(".")
        branch = tree
        for table in tables:
            branch = branch.setdefault(table, {})
        branch[key] = value.lower() if isinstance(value, str) and key != "systems" else value
    try:
        return msgspec.convert(tree, Config)
    except msgspec.ValidationError as error:
        if isinstance(error.__cause__, UsageError):  # a section's own check
            raise UsageError(f"{where}{error.__cause__}") from None
        name = str(error).rpartition("`$.")[2].rstrip("`")
        if (name := name.partition("[")[0]).endswith("_urls"):  # not echoed: it may hold a password
            raise UsageError(
                f"{where}{name}: give a list of https://, http://, ftp:// or file:// addresses; "
                "a login belongs in .netrc"
            ) from None
        setting = f"{name} = {merged[name]!r}"
        hint = decimal_hint(setting)
        raise UsageError(f"{where}{setting}: {_expected(name, error)}{hint}") from None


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

    if (key := name.rpartition(".")[2]) in ("base", "format"):
        return f"; {key} goes above the first table of a file"
    same_key = [other for other in known if other.endswith(f".{name}")]
    close = same_key or difflib.get_close_matches(name, list(known), n=1)
    return f"; did you mean {' or '.join(close)}?" if close else ""


def _systems(value: object, where: str) -> str:
    letters = set(value.upper()) - set(", +") if isinstance(value, str) else set()
    if not letters or letters - set(SYSTEMS):
        raise UsageError(f"{where}signals.systems = {value!r}: give letters out of {SYSTEMS}")
    return "".join(letter for letter in SYSTEMS if letter in letters)
