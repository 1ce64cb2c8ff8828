"""Compares broadcast orbits and clocks with precise ones.

`python -m tests.satellites.precise` prints the table of docs/satellites.md.
"""

import gzip
from functools import cache

import numpy as np
import pandas as pd

from gnss_stf.satellites.observations import SYSTEMS
from gnss_stf.satellites.signals import NOMINAL_HZ
from gnss_stf.satellites.signals import SPEED_OF_LIGHT_MPS as C
from gnss_stf.satellites.states import satellite_states
from gnss_stf.satellites.timescales import calendar_seconds
from tests.satellites.helpers import ESBC, public, ranges
from tests.support import shared

PRODUCTS = {
    "IAC": ("2020-177/Sta21114.sp3.gz", ESBC),
    "CNES": ("2020-177/GRG0MGXFIN_20201770000_01D_15M_ORB.SP3.gz", ESBC),
    "CODE": ("2021-265/COD0MGXFIN_20212650000_01D_05M_ORB.SP3.gz", "pairs/gsi3034*/*.21P"),
}
_CLOCK_BANDS = {"G": (1, 2), "R": (1, 2), "E": (1, 5), "C": (2, 6), "J": (1, 2)}
_NEAR_S = {"G": 7200, "R": 900, "E": 1800, "C": 1800, "J": 3600}


def read_sp3(name):
    rows, time_s = [], None
    for line in gzip.decompress((shared("rinex/orbits") / name).read_bytes()).decode().split("\n"):
        if line.startswith("* "):
            time_s = calendar_seconds(*(int(float(word)) for word in line.split()[1:]))
        elif line.startswith("P"):
            *position_km, clock_us = (float(line[k : k + 14]) for k in range(4, 60, 14))
            if any(position_km) and clock_us < 999_999:
                rows.append((line[1:4], time_s, *np.multiply(position_km, 1e3), clock_us * C / 1e6))
    return pd.DataFrame(rows, columns=["satellite", "time_s", "x", "y", "z", "clock_m"])


@cache
def differences(product):
    """Return broadcast − precise for each healthy satellite and epoch, in metres."""
    sp3, navigation = PRODUCTS[product]
    ephemerides = public(navigation)
    parts = (_compare(ephemerides, *own) for own in read_sp3(sp3).groupby("satellite"))
    table = pd.concat(parts, ignore_index=True)
    # Each product has a time scale of its own for each system.
    table["clock_m"] -= table.groupby(["system", "time_s"]).clock_m.transform("median")
    return table


def _compare(ephemerides, name, precise):
    """Ask for the ranges that left the satellite at the precise product's epochs."""
    system, bands = SYSTEMS.index(name[0]), _CLOCK_BANDS[name[0]]
    time_s, clock_m = precise.time_s.to_numpy(), precise.clock_m.to_numpy()
    one, two = (
        satellite_states(
            ranges(system, int(name[1:]), time_s + 0.0625, band, 0.0625 * C - clock_m), ephemerides
        )
        for band in bands
    )
    # Precise clocks are those of the ionosphere-free pair, and leave relativity to the user.
    gamma = (NOMINAL_HZ[system, bands[0]] / NOMINAL_HZ[system, bands[1]]) ** 2
    delay_m = (gamma * one.group_delay_m - two.group_delay_m) / (gamma - 1)
    relativity_m = -2 / C * (one.position_ecef_m * one.velocity_ecef_mps).sum(axis=1)
    precise_m = precise[["x", "y", "z"]].to_numpy()
    error_m = one.position_ecef_m - precise_m
    geo = name[0] == "C" and not 5 < int(name[1:]) < 59
    age_s = time_s - ephemerides.toe_gps_s[one.record]
    table = pd.DataFrame(
        {
            "group": "C GEO" if geo else name[0],
            "system": name[0],
            "satellite": name,
            "time_s": time_s,
            "age_s": age_s,
            # A station's file has no fresh record for a satellite that it cannot see.
            "fresh": np.abs(age_s) <= _NEAR_S[name[0]],
            "sd_m": one.sd_m,
            "aged": one.aged,
            "orbit_m": np.linalg.norm(error_m, axis=1),
            "radial_m": (error_m * precise_m).sum(axis=1) / np.linalg.norm(precise_m, axis=1),
            "clock_m": one.clock_m - delay_m - (clock_m + relativity_m),
        }
    )
    return table[one.status == 0]


def range_errors(table):
    """Return the RMS error in a range, and its ratio to `sd_m`, by kind of satellite and by age.

    A receiver's clock takes up what a kind has in common, as it does the antenna's offset.
    """
    older = (table.group == "C") & (table.satellite <= "C18")
    kind = table.group.mask(older, "C2")
    along_m = table.radial_m - table.clock_m
    along_m -= along_m.groupby(kind).transform("median")
    across = (table.orbit_m**2 - table.radial_m**2) / 50  # the share that users on Earth see
    squares = pd.DataFrame({"range_m": along_m**2 + across, "sd_m": table.sd_m**2})
    squares["ratio"] = squares.range_m / squares.sd_m
    return np.sqrt(squares.groupby([kind, table.aged]).mean())


def summary(table):
    """Return the count, the RMS values and the largest orbit error of each group."""
    groups = table.groupby("group")
    rms = groups[["orbit_m", "radial_m", "clock_m"]].agg(lambda x: np.sqrt(np.mean(x**2)))
    return rms.assign(worst_orbit_m=groups.orbit_m.max(), points=groups.size())


if __name__ == "__main__":
    for product in PRODUCTS:
        table = differences(product)
        for title, rows in (("fresh records", table[table.fresh]), ("all records", table)):
            print(f"\n{product}, {title}\n{summary(rows).round(2)}")
        print(range_errors(table).round(2))
