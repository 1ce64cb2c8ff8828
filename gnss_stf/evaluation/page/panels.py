"""The time plots: which there are, and what each shows."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from gnss_stf.evaluation import palette


@dataclass(frozen=True)
class Panel:
    """One plot on the shared time axis. Columns are named as in `tracks.py` and `ranges.py`."""

    key: str
    title: str
    unit: str = ""
    kind: str = "lines"
    """lines, of the tracks; ranges, a dot for each; or table, a row for each satellite."""
    column: str = ""
    """Drawn for every track that has it."""
    parts: tuple[tuple[str, str, str], ...] = ()
    """Further (column, label, colour), drawn for the featured track alone."""
    band: str = ""
    """The featured track's column that holds its 95 % bound."""
    band_about: str = "zero"
    """zero or line."""
    decimals: int = 2
    linear_below: float = 0
    """If it is not 0, the axis is linear near zero and logarithmic beyond about this value."""
    from_zero: bool = False
    height_px: int = 96


_TITLES = {
    "error": ("Horizontal error", "{} error"),
    "scatter": ("Distance from the median", "{} from the median"),
    "difference": ("Distance from the first track", "{} from the first track"),
}
_BOUNDS = (("major", "Horizontal", palette.BLUE), ("up_band", "Vertical", palette.ORANGE))
_DOPS = (
    ("hdop", "HDOP", palette.BLUE),
    ("vdop", "VDOP", palette.ORANGE),
    ("pdop", "PDOP", palette.GREY),
)
_SYSTEMS = tuple((name, name, colour) for name, colour in palette.SYSTEM_COLOURS.items())
_ALWAYS = (
    Panel("height", "Ellipsoidal height", "m", column="height", band="up_band", band_about="line"),
    Panel("speed", "Speed", "m/s", column="speed", from_zero=True),
    Panel(
        "satellites", "Satellites", column="satellites", parts=_SYSTEMS, decimals=0, from_zero=True
    ),
    Panel("dop", "DOP", parts=_DOPS, decimals=1, from_zero=True),
    Panel("age", "Age of the corrections", "s", column="age", decimals=1, from_zero=True),
    Panel("cn0", "C/N0", "dB-Hz", "ranges", "cn0", height_px=130),
    Panel("residual", "Residuals", "m", "ranges", "residual", linear_below=2, height_px=170),
)
_ROW_PX = 11


def panels(offsets: str, known: Collection[str], satellites: int, shading: str) -> list[Panel]:
    """List the plots that the `known` columns allow. `offsets` is the kind of `tracks.Offsets`."""
    found = []
    if offsets != "error":
        found.append(Panel("bounds", "95 % bounds", "m", parts=_BOUNDS, from_zero=True))
    if offsets:
        distance, along = _TITLES[offsets]
        length = Panel("horizontal", distance, "m", column="horizontal", band="major")
        found.append(replace(length, from_zero=True, height_px=120))
        found += [
            Panel(axis, along.format(axis.capitalize()), "m", column=axis, band=f"{axis}_band")
            for axis in ("east", "north", "up")
        ]
    table = Panel("table", f"{shading} by satellite", kind="table", column="table")
    found += [*_ALWAYS, replace(table, height_px=_ROW_PX * satellites + 12)]
    return [
        panel
        for panel in found
        if panel.column in known or any(column in known for column, *_ in panel.parts)
    ]
