"""Describes what users and their scripts can depend on.

Run under a release's own code, `python surface.py` prints that release's `surface.json`.
"""

import inspect
import json
from dataclasses import fields, is_dataclass

from typer.main import get_command

import gnss_stf
import gnss_stf.estimation
from gnss_stf.cli.main import app
from gnss_stf.track import Residuals, RunInfo


def commands():
    """Return each command's spellings, with what each takes and whether it must be given."""

    def kind(it):
        value = "nothing" if getattr(it, "is_flag", False) else "a value"
        value = "values" if it.multiple or it.nargs < 0 else value
        return value + ", required" * bool(it.required)

    def spellings(command):
        options = [it for it in command.params if it.param_type_name == "option"]
        arguments = [it for it in command.params if it not in options]
        return {
            **{f"argument {number}": kind(it) for number, it in enumerate(arguments, 1)},
            **{name: kind(it) for it in options for name in it.opts},
        }

    group = get_command(app)
    return {name: spellings(it) for name, it in {"": group, **group.commands}.items()}


def _arguments(function):
    """Spell the parameters as "name", "name=default", or with a "*" if only a keyword will do."""

    def spelled(it):
        default = "" if it.default is it.empty else f"={it.default!r}"
        return "*" * (it.kind == it.KEYWORD_ONLY) + it.name + default

    return [spelled(it) for it in inspect.signature(function).parameters.values()]


def python_names():
    """Return every public name with its arguments, or None if it is not called."""
    found = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (gnss_stf, gnss_stf.estimation)
        for name in module.__all__
    }
    found |= {"Track.residuals": Residuals, "Track.info": RunInfo}
    names = {}
    for name, it in found.items():
        is_built = inspect.isfunction(it) or (is_dataclass(it) and not name.startswith("Track."))
        names[name] = _arguments(it) if is_built else None
        if inspect.isclass(it) and not issubclass(it, Exception | gnss_stf.Config):
            own = [*vars(it), *(field.name for field in (fields(it) if is_dataclass(it) else ()))]
            for member in sorted({word for word in own if not word.startswith("_")}):
                value = getattr(it, member, None)
                is_method = inspect.isfunction(value) or inspect.ismethod(value)
                names[f"{name}.{member}"] = _arguments(value) if is_method else None
    return names


if __name__ == "__main__":
    print(json.dumps({"commands": commands(), "python": python_names()}, indent=1))
