"""Read the xarray datasets and the NetCDF files that georinex makes of RINEX files."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gnss_stf.arrays import Floats, Ints
from gnss_stf.errors import DataError, UsageError
from gnss_stf.formats.dataset_navigation import as_rinex
from gnss_stf.formats.observation_builder import ObservationBuilder
from gnss_stf.formats.observation_store import RowStore
from gnss_stf.formats.part import Part
from gnss_stf.formats.rinex.nav import parse_navigation
from gnss_stf.formats.rinex.obs_fields import Fields
from gnss_stf.formats.rinex.obs_header import ANY_SYSTEM, Header, blank_header, with_time_system
from gnss_stf.formats.rinex.obs_records import Records
from gnss_stf.formats.source import MAX_WHOLE_BYTES, Source
from gnss_stf.satellites.timescales import GPS_EPOCH

_BATCH_EPOCHS = 2000


def open_netcdf(source: Source) -> dict[str, Any]:
    """Return the datasets of a NetCDF file, by group."""
    try:
        import netCDF4
        import xarray
    except ImportError:
        raise DataError(
            f"{source.name}: reading NetCDF needs more packages: in the clone, "
            "pip install '.[netcdf]'"
        ) from None
    data = source.whole(source.raw())
    datasets = {}
    try:
        with netCDF4.Dataset("memory", memory=data) as file:
            for name, group in {"/": file, **file.groups}.items():
                if "sv" not in group.variables:
                    continue
                if (
                    8 * sum(variable.size for variable in group.variables.values())
                    > MAX_WHOLE_BYTES
                ):
                    raise DataError(
                        f"{source.name}: holds more than {MAX_WHOLE_BYTES >> 30} GB, "
                        "the limit for NetCDF; give the RINEX file instead"
                    )
                store = xarray.backends.NetCDF4DataStore(group)
                datasets[name] = xarray.open_dataset(store).load()
    except (OSError, RuntimeError, ValueError, OverflowError, AttributeError) as error:
        raise DataError(f"{source.name}: the NetCDF file is damaged ({error})") from error
    if not datasets:
        raise DataError(f"{source.name}: this NetCDF file was not written by georinex")
    return datasets


def from_datasets(given: Any, name: str | None, store: RowStore) -> Iterator[Part]:
    """Convert what `georinex.load` returns: one dataset, or a dictionary of them."""
    is_several = isinstance(given, Mapping) and not hasattr(given, "data_vars")
    for dataset in given.values() if is_several else [given]:
        if not hasattr(dataset, "data_vars"):
            raise UsageError(
                f"an input must be a path or a georinex dataset, not {type(dataset).__name__}"
            )
        label = name or f"dataset {dataset.attrs.get('filename', '')}".strip()
        if not {"time", "sv"} <= set(dataset.coords):
            raise DataError(f"{label}: not a georinex dataset: it has no time and sv coordinates")
        try:
            yield _convert(dataset, label, store)
        except (ValueError, TypeError) as error:
            raise DataError(f"{label}: not laid out as georinex does it ({error})") from error


def _convert(dataset: Any, name: str, store: RowStore) -> Part:
    # Selecting one satellite or one time takes its dimension away.
    dataset = dataset.expand_dims([dim for dim in ("time", "sv") if dim not in dataset.dims])
    dataset = dataset.transpose("time", "sv", ...)
    if not dataset.sizes["time"] or not dataset.sizes["sv"]:
        raise DataError(f"{name}: the dataset is empty")
    if dataset["time"].dtype.kind != "M" or np.isnat(dataset["time"].values).any():
        raise ValueError("some times are not dates")
    columns = {
        str(code): np.asarray(variable.values, float)
        for code, variable in dataset.data_vars.items()
        if variable.dims == ("time", "sv")
    }
    is_old = any(len(code) == 2 and code[1].isdecimal() for code in columns)
    version = float(dataset.attrs.get("version", 2.11 if is_old else 3.04))
    satellites = [str(sv).replace(" ", "0")[:3] for sv in dataset["sv"].values]
    if not all(len(sv) == 3 and sv.isascii() and sv[1:].isdecimal() for sv in satellites):
        raise ValueError("some satellites are not named like G05")
    times = dataset["time"].values.astype("datetime64[ns]")
    if "SVclockBias" in columns:
        text = as_rinex(columns, times, satellites, version, dataset.attrs)
        return Part(name, version, ephemerides=parse_navigation(text, name))
    calendar_s = (times - np.datetime64(GPS_EPOCH, "ns")) / np.timedelta64(1, "s")
    time_system = str(dataset.attrs.get("time_system", "")).strip()
    header = with_time_system(_header(columns, satellites, version), time_system, name)
    builder = ObservationBuilder(name, header, store)
    if not time_system:
        builder.warnings.append(f"{name}: has no time_system attribute; GPS time is assumed")
    numbers = np.array([256 * ord(sv[0]) + int(sv[1:]) for sv in satellites])
    for first in range(0, len(times), _BATCH_EPOCHS):
        batch = slice(first, first + _BATCH_EPOCHS)
        tag_gps_s = np.array([header.gps_from_calendar(time_s) for time_s in calendar_s[batch]])
        part = {code: column[batch] for code, column in columns.items()}
        builder.add(header, *_records(part, tag_gps_s, numbers))
    return Part(name, version, builder.finish(), time_system=header.time_system)


def _codes(columns: Mapping[str, Floats]) -> list[str]:
    return [code for code in columns if len(code) in (2, 3)]


def _header(columns: Mapping[str, Floats], satellites: list[str], version: float) -> Header:
    """A dataset has one list of types for all systems. Each system keeps those that it fills."""
    codes = _codes(columns)
    if not codes:
        raise ValueError("it has no variables such as C1C")
    letters = np.array([sv[0] for sv in satellites])
    filled = {code: set(letters[np.isfinite(columns[code]).any(axis=0)]) for code in codes}
    types = {
        str(letter): tuple(code if letter in filled[code] else "???" for code in codes)
        for letter in np.unique(letters)
    }
    return replace(
        blank_header(version, "M"), types={ANY_SYSTEM: tuple(codes)} if version < 3 else types
    )


def _records(
    columns: Mapping[str, Floats], tag_gps_s: Floats, satellites: Ints
) -> tuple[Fields, Records]:
    codes = _codes(columns)
    values = np.stack([columns[code] for code in codes], axis=-1)
    values[(values == 0) | np.isinf(values)] = np.nan
    epoch, place = np.nonzero(np.isfinite(values).any(axis=-1))
    flags = np.zeros((2, len(epoch), len(codes)), np.uint8)
    for index, code in enumerate(codes):
        for kind, ending in enumerate(("lli", "ssi")):
            if (digits := columns.get(code + ending)) is not None:
                flags[kind, :, index] = np.nan_to_num(digits[epoch, place]).clip(0, 9)
    line = np.arange(len(epoch) + 1)
    return (
        Fields(line * len(codes), values[epoch, place].ravel(), flags[0].ravel(), flags[1].ravel()),
        Records(tag_gps_s, epoch, satellites[place], line[:-1, None], len(codes), []),
    )
