"""Records that NumPy stores, Numba reads and mypy checks, each declared once as a class.

    class Epoch:
        tag_gps_s: float
        satellites: Int32

    epochs = table(Epoch, 10)  # a structured array, whose rows mypy takes for an Epoch

Such a class is never instantiated. A field that is itself such a class is a nested record.
"""

from collections.abc import Sequence
from functools import cache
from typing import Annotated, Any, Protocol, TypeVar, cast, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

from gnss_stf.arrays import Bools, Floats, Ints

Row = TypeVar("Row")

Float32 = Annotated[float, np.dtype("f4")]
Int32 = Annotated[int, np.dtype("i4")]
Int16 = Annotated[int, np.dtype("i2")]
Byte = Annotated[int, np.dtype("u1")]
Matrix3 = Annotated[Floats, np.dtype(("f8", (3, 3)))]

_PLAIN: dict[Any, np.dtype[Any]] = {float: np.dtype("f8"), int: np.dtype("i8"), bool: np.dtype("?")}


class Table(Protocol[Row]):
    """A structured array: a number gives a record, and a field's name its column."""

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __len__(self) -> int: ...

    @overload
    def __getitem__(self, index: int, /) -> Row: ...
    @overload
    def __getitem__(self, index: slice | Ints | Bools, /) -> "Table[Row]": ...
    @overload
    def __getitem__(self, index: str, /) -> NDArray[Any]: ...

    @overload
    def __setitem__(self, index: int, value: Row, /) -> None: ...
    @overload
    def __setitem__(self, index: str, value: Any, /) -> None: ...

    def copy(self) -> "Table[Row]": ...


@cache
def layout(record: type) -> np.dtype[Any]:
    """Return the dtype of a record's class. Fields of text are left out: kernels read none."""
    fields = []
    for name, hint in get_type_hints(record, include_extras=True).items():
        stated = [it for it in getattr(hint, "__metadata__", ()) if isinstance(it, np.dtype)]
        base = hint.__origin__ if hasattr(hint, "__metadata__") else hint
        if stated or base in _PLAIN:
            fields.append((name, stated[0] if stated else _PLAIN[base]))
        elif isinstance(base, type) and base is not str:
            fields.append((name, layout(base)))
    return np.dtype(fields, align=True)


def table(record: type[Row], rows: int) -> Table[Row]:
    """Allocate records, all zero. Python reaches their fields by column."""
    return cast(Table[Row], np.zeros(rows, layout(cast(type, record))))


def stack(parts: Sequence[Table[Row]]) -> Table[Row]:
    """Join tables of one kind into a new one."""
    kind = parts[0].dtype
    whole = np.dtype((np.void, kind.itemsize))  # NumPy would copy field by field
    joined = np.concatenate([cast(NDArray[Any], part).view(whole) for part in parts])
    return cast(Table[Row], joined.view(kind))
