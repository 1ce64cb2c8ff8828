"""Inputs for the tests of orbits: real records, records changed on purpose, and bare ranges."""

from dataclasses import replace
from functools import cache

import numpy as np

from gnss_stf.formats.inputs import read_parts
from gnss_stf.satellites.coverage import Coverage
from gnss_stf.satellites.ephemerides import merge_ephemerides
from gnss_stf.satellites.observations import SYSTEMS, Observations
from gnss_stf.satellites.signals import PRIMARY_BAND
from gnss_stf.satellites.states import satellite_states
from tests.support import SAMPLE, shared

ESBC = "pairs/esbc_v305/*MN.rnx.gz"


def read(path):
    return read_parts([path])[0][0].record


@cache
def public(pattern):
    """Read the one public file that matches."""
    (path,) = shared("rinex").glob(pattern)
    return read(path)


@cache
def sample(name="rover.nav"):
    return read(SAMPLE / name)


def of(ephemerides, name):
    """Keep the records of a satellite, such as "G07", or of a system, such as "G"."""
    wanted = ephemerides.system == SYSTEMS.index(name[0])
    return ephemerides.subset(wanted & (ephemerides.prn == int(name[1:])) if name[1:] else wanted)


def first(ephemerides, name):
    """Keep the first record of a satellite or of a system."""
    return of(ephemerides, name).subset([0])


def changed(ephemerides, columns, records=slice(None), **fields):
    """Return a copy with other values in some columns of some records, or other fields."""
    values = ephemerides.values.copy()
    for column, value in columns.items():
        values[records, column] = value
    return replace(ephemerides, values=values, **fields)


def pooled(*parts):
    return merge_ephemerides(parts)


def ranges(system, prn, tag_gps_s, band=None, code_m=2.2e7, **fields):
    """Return observations of one satellite: a range at each time."""
    tag_gps_s = np.atleast_1d(tag_gps_s).astype(float)
    count = len(tag_gps_s)
    band = PRIMARY_BAND[system] if band is None else band
    labels = (np.full(count, label, np.uint8) for label in (system, prn, band, ord("C")))
    numbers = (np.full(count, number) for number in (code_m, np.nan, np.nan, np.nan))
    return Observations(
        tag_gps_s, np.arange(count + 1), *labels, *numbers, np.zeros(count, np.uint8), **fields
    )


def block(observations, start, end):
    """Keep a run of epochs."""
    starts = observations.epoch_start[start : end + 1]
    rows = {
        name: value[starts[0] : starts[-1]]
        for name, value in vars(observations).items()
        if isinstance(value, np.ndarray)
    }
    epochs = {"tag_gps_s": observations.tag_gps_s[start:end], "epoch_start": starts - starts[0]}
    return replace(observations, **rows | epochs)


def observe(ephemerides, since_toe_s=0.0, **options):
    """Return the states of the first record's satellite at times counted from that record's toe."""
    tag_s = ephemerides.toe_gps_s[0] + np.asarray(since_toe_s)
    observations = ranges(ephemerides.system[0], ephemerides.prn[0], tag_s, **options)
    return satellite_states(observations, ephemerides)


def coverage_of(observations, states):
    """Return the coverage of a log that is one block."""
    coverage = Coverage()
    coverage.add(observations, states)
    return coverage


def navigation_warnings(observations, ephemerides, states):
    return coverage_of(observations, states).warnings(ephemerides)
