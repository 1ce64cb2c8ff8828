"""Fit the ionosphere's climatology to NeQuick-G, and say how closely it follows.

    pip install --no-deps nequick
    python benchmarks/climatology.py [--fit]

`nequick` wraps the reference implementation of the European Commission's Joint Research Centre.
`--fit` writes the package's table anew, which takes a minute or two.
"""

import sys
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from nequick import NeQuick

from gnss_stf.satellites.ionosphere import climatology as model
from gnss_stf.satellites.timescales import GPS_EPOCH

MONTHS = [datetime(2021, month, 15) for month in range(1, 13)]
LONGITUDES_DEG = np.arange(-180, 180, 20.0)
LOCAL_HOURS = np.arange(0, 24, 2.0)


def vertical_tecu(nequick, time, lat_deg, lon_deg):
    return nequick.compute_stec(time, lon_deg, lat_deg, 0.0, lon_deg, lat_deg, 20_200e3)


def gps_time_s(time):
    return (time - GPS_EPOCH).total_seconds()


def sampled(level_sfu):
    """Return the content by month, latitude, longitude and local time."""
    nequick = NeQuick(level_sfu, 0.0, 0.0)
    tecu = np.empty((len(MONTHS), len(model.LATITUDES_DEG), len(LONGITUDES_DEG), len(LOCAL_HOURS)))
    for month, east, hour in np.ndindex(tecu[:, 0].shape):
        lon_deg = LONGITUDES_DEG[east]
        time = MONTHS[month] + timedelta(hours=(LOCAL_HOURS[hour] - lon_deg / 15) % 24)
        tecu[month, :, east, hour] = [
            vertical_tecu(nequick, time, lat_deg, lon_deg)
            for lat_deg in model.LATITUDES_DEG.clip(-89.9, 89.9)
        ]
    return tecu


def fit():
    seasons = np.array([model.season_rad(gps_time_s(month)) for month in MONTHS])
    inverses = (
        np.linalg.pinv(model.harmonics(seasons, model.SEASON_ORDER)),
        np.linalg.pinv(model.harmonics(np.radians(LONGITUDES_DEG), model.LONGITUDE_ORDER)),
        np.linalg.pinv(model.harmonics(np.radians(15 * LOCAL_HOURS), model.HOUR_ORDER)),
    )
    roots = np.sqrt([sampled(level_sfu) for level_sfu in model.LEVELS_SFU])
    table = np.einsum("lmaet,sm,oe,ht->lsaoh", roots, *inverses, optimize=True)
    path = Path(model.__file__).with_name(model.TABLE)
    np.savez_compressed(path, root_tecu=np.rint(table / model.UNIT).astype(np.int16))


def compare(count=2000):
    rng, pairs = np.random.default_rng(0), []
    for _ in range(count):
        level_sfu, lon_deg = rng.uniform(40, 220), rng.uniform(-180, 180)
        lat_deg = np.degrees(np.arcsin(rng.uniform(-1, 1)))
        time = datetime(2024, 1, 1) + timedelta(minutes=int(rng.integers(365 * 1440)))
        series = model.terms(level_sfu, gps_time_s(time))
        ours = model.vertical_tecu(series, gps_time_s(time), *np.radians([lat_deg, lon_deg]))
        pairs.append((ours, vertical_tecu(NeQuick(level_sfu, 0.0, 0.0), time, lat_deg, lon_deg)))
    ours, theirs = np.array(pairs).T
    print(f"NeQuick-G at {count} random places, times and levels: {theirs.mean():.1f} TECU")
    print(f"The series less NeQuick-G: {np.sqrt(np.mean((ours - theirs) ** 2)):.1f} TECU RMS")


if __name__ == "__main__":
    if "--fit" in sys.argv[1:]:
        fit()
    compare()
