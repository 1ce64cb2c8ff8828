"""Answer an RTKLIB options file that is given as a configuration with what to use instead."""

import re

_OPTION = re.compile(
    r"^[ \t]*((?:pos[12]|out|stats|ant[12]|misc|file|(?:inp|out|log)str\d)-\w+)[ \t]*=([^#\n]*)",
    re.MULTILINE,
)
_SYSTEM_BITS = {"G": 1, "R": 4, "E": 8, "C": 32, "J": 16}
_RELATIVE_MODES = ("dgps", "kinematic", "static", "static-start", "movingbase", "fixed")


def rtklib_answer(text: str) -> str | None:
    """Return the message for such a file, or None if the text is not one."""
    options = {name: value.strip().lower() for name, value in _OPTION.findall(text)}
    if not options:
        return None
    table = [
        f"  {f'{name} = {value}':<30} {ours}"
        for name, value in options.items()
        if (ours := _counterpart(name, value))
    ]
    return "\n".join(
        [
            "is an RTKLIB options file, and --config takes TOML with our own keys. Leave it out"
            + (", and give these instead:" if table else "."),
            *table,
            'The rest needs no counterpart. See "Coming from RTKLIB" in docs/guide.md.',
        ]
    )


def _counterpart(name: str, value: str) -> str | None:
    match name:
        case "pos1-posmode":
            flags = {
                "--base FILE": value in _RELATIVE_MODES,
                "--motion static": value in ("static", "ppp-static"),
            }
            return " ".join(flag for flag, applies in flags.items() if applies)
        case "pos1-soltype" if value.startswith(("combined", "backward")):
            return "--smooth"
        case "pos1-frequency" if value == "l1":
            return "--set signals.bands=primary"
        case "pos1-elmask" if re.fullmatch(r"[\d.]+", value):
            return f"--elevation-mask {value}"
        case "pos1-navsys" if re.fullmatch("[0-9]{1,3}", value):
            letters = "".join(letter for letter, bit in _SYSTEM_BITS.items() if int(value) & bit)
            return letters and f"--systems {letters}"
        case "pos1-exclsats" if excluded := re.findall(r"(?<!\+)\b[grecj]\d\d\b", value):
            return f"--exclude {','.join(excluded).upper()}"
        case "pos1-snrmask_r" if value == "on":
            return "not needed: weak signals count for less"
        case "out-solformat":
            return {"llh": "-o FILE.pos", "xyz": "-o FILE.csv", "nmea": "-o FILE.nmea"}.get(value)
    return None
