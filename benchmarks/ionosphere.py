"""Measure the ionosphere's prior and its parts against two-band codes and an IONEX map.

    python benchmarks/ionosphere.py

Each log's differences between bands, less the model, are fitted with a vertical delay and two
gradients for every two hours, and a receiver bias for each pair of bands. The fitted terms are
the model's errors. It needs the public files that the tests read.
"""

import gzip
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pymap3d

from gnss_stf.formats.inputs import read_inputs
from gnss_stf.formats.ionex import parse_ionex
from gnss_stf.satellites.atmosphere import klobuchar_coefficients
from gnss_stf.satellites.ephemerides import merge_ephemerides, satellite_key, without_records
from gnss_stf.satellites.ionosphere import klobuchar, prior, shell
from gnss_stf.satellites.ionosphere.blend import broadcast_models
from gnss_stf.satellites.observations import BEIDOU, GALILEO, GPS, QZSS
from gnss_stf.satellites.signals import L1_HZ
from gnss_stf.satellites.states import USABLE, satellite_states

SHARED = Path(__file__).resolve().parents[2] / "shared"
DRIVES = ("tokyo-ginza-ublox", "belem24-static", "fujisawa21-mosaic", "tokyo26-static-f9p",
          "toulouse24-static")  # fmt: skip
STATIONS = {
    "rinex/pairs/esbc*/*MO*": "rinex/pairs/esbc*/*MN*",
    "rinex/pairs/opec*/*MO*": "rinex/pairs/opec*/*[GE]N.rnx*",
    "rinex/pairs/kms3*/*MO*": "rinex/pairs/kms3*/*MN*",
    "rinex/pairs/arlm*/*o": "rinex/pairs/arlm*/*n",
    "rinex/pairs/gsi0759*/*o": "rinex/pairs/gsi0759*/*n",
    "corrections/hk-klt21*": "further-drives/hk-klt21-f9p/nav/*",
}
# The bands whose satellite biases the legacy messages give.
BANDS = {GPS: (1, 2), GALILEO: (1, 5, 7), BEIDOU: (2, 6), QZSS: (1, 2)}
SLOT_S, WINDOW_S = 900, 7200
TERMS = ["vertical_m", "north", "east"]


def logs():
    """Yield each log's files and its place in degrees and metres."""
    for name in DRIVES:
        (folder,) = SHARED.glob(f"*drives/{name}")
        place = pd.read_csv(folder / "truth.csv").loc[0, ["lat_deg", "lon_deg", "height_m"]]
        yield [folder / "rover.obs", *folder.glob("nav/*")], tuple(place)
    for observed, navigation in STATIONS.items():
        (path,) = SHARED.glob(observed)
        text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        ecef_m = map(float, re.search(rb"(.*)APPROX POSITION", text)[1].split())
        yield [path, *SHARED.glob(navigation)], pymap3d.ecef2geodetic(*ecef_m)


def two_band_delays(observations, ephemerides, place):
    """Return the median slant delay at L1 of each satellite, pair of bands and quarter hour."""
    states = satellite_states(observations, ephemerides)
    position_m = np.nan_to_num(states.position_ecef_m[states.link], nan=1e7)
    azimuth, elevation = np.radians(pymap3d.ecef2aer(*position_m.T, *place)[:2])
    rows = pd.DataFrame({
        "link": states.link, "system": observations.system, "band": observations.band,
        "key": satellite_key(observations.system, observations.prn),
        "time_s": np.repeat(observations.tag_gps_s, np.diff(observations.epoch_start)),
        "north": np.cos(azimuth), "east": np.sin(azimuth), "elevation": elevation,
        "code_m": observations.code_m - states.group_delay_m,
        "scale": (L1_HZ / states.frequency_hz) ** 2,
    })  # fmt: skip
    known = sum((rows.system == system) & rows.band.isin(own) for system, own in BANDS.items())
    strong = ~(
        observations.cn0_dbhz < np.nan_to_num(np.nanquantile([0, *observations.cn0_dbhz], 0.25))
    )
    rows = rows[(known > 0) & strong & (states.status == USABLE) & (elevation > 0.2)]
    first = rows.groupby("link")[["code_m", "scale"]].transform("first")
    rows = rows.assign(delay_m=(rows.code_m - first.code_m) / (rows.scale - first.scale))
    rows = rows[rows.scale - first.scale > 0.3]
    rows = rows.assign(slot=(rows.time_s - rows.time_s.min()) // SLOT_S)
    return rows.groupby(["key", "band", "slot"], as_index=False).median()


def plane(azimuth, elevation):
    """Return the slant delay of a metre overhead, and of a metre per 1,000 km north and east."""
    radius_m = shell.EARTH_RADIUS_M + shell.SHELL_HEIGHT_M
    angle = np.arccos(shell.EARTH_RADIUS_M / radius_m * np.cos(elevation)) - elevation
    out = angle * radius_m / 1e6
    terms = np.array([np.ones_like(out), out * np.cos(azimuth), out * np.sin(azimuth)])
    return (shell.obliquity(elevation) * terms).T


def candidates(ephemerides, time_s, lat, lon):
    """Yield each model's name, its function of directions, and its deviations if it has any."""
    terms = klobuchar_coefficients(ephemerides, time_s)[0]
    yield "Klobuchar", lambda *to: klobuchar.gps_l1_m(terms, time_s, lat, lon, *to), None
    for name, (_, model) in broadcast_models(ephemerides, time_s, lat, lon).items():
        if "Klobuchar" not in name:
            yield name, lambda *to, model=model: model(time_s, lat, lon, *to), None
    for name, given in (("prior", ephemerides), ("prior, no coefficients", without_records())):
        own = prior(given, time_s, lat, lon)
        deviations = own.vertical_sd_m, own.gradient_sd, own.gradient_sd
        yield name, lambda *to, own=own: own.slant_l1_m(time_s, lat, lon, 0.0, *to), deviations


def errors_of_log(files, place):
    inputs = read_inputs(files)
    rows = two_band_delays(inputs.observations, inputs.ephemerides, place)
    azimuth, elevation = np.arctan2(rows.east, rows.north).to_numpy(), rows.elevation.to_numpy()
    window = pd.get_dummies(rows.slot * SLOT_S // WINDOW_S).to_numpy(float)
    biases = pd.get_dummies(rows.band + 10 * rows.system + 100 * (rows.key > 256 * BEIDOU + 18))
    design = np.hstack([*(own[:, None] * plane(azimuth, elevation) for own in window.T), biases])
    modelled, stated = {}, {}
    for slot, own in rows.groupby("slot"):
        at = own.time_s.median(), *np.radians(place[:2])
        for name, model, deviations in candidates(inputs.ephemerides, *at):
            delay_m = model(azimuth[own.index], elevation[own.index])
            modelled.setdefault(name, np.zeros(len(rows)))[own.index] = delay_m
            stated.setdefault((name, slot * SLOT_S // WINDOW_S), []).append(
                deviations or [np.nan] * 3
            )
    for name, delay_m in modelled.items():
        excess_m, weight = delay_m - rows.delay_m.to_numpy(), np.ones(len(rows))
        for _ in range(8):  # Cauchy's weights, against reflections and odd satellite biases
            fitted = np.linalg.lstsq(design * weight[:, None], excess_m * weight, rcond=None)[0]
            left_m = excess_m - design @ fitted
            weight = 1 / np.hypot(1, left_m / (3 * np.median(np.abs(left_m))))
        deviations = [np.mean(own, axis=0) for (other, _), own in stated.items() if other == name]
        errors = fitted[: 3 * window.shape[1]].reshape(-1, 3)
        yield name, *np.mean(errors**2, axis=0), *np.mean((errors / deviations) ** 2, axis=0)


def errors_against_the_map(count=300):
    (path,) = SHARED.glob("corrections/berlin*i.gz")
    maps = parse_ionex(gzip.decompress(path.read_bytes()), path.name)
    ephemerides = read_inputs(
        [SHARED / "drives/berlin-potsdamer-m8t" / name for name in ("rover.obs", "nav")]
    ).ephemerides
    rng = np.random.default_rng(0)
    sky = rng.uniform(0, 2 * np.pi, 100), np.arcsin(rng.uniform(0.2, 1, 100))
    inverse = np.linalg.pinv(plane(*sky))
    for _ in range(count):
        time_s = rng.uniform(*maps.tec_maps[0].time_gps_s[[0, -1]])
        at = time_s, np.arcsin(rng.uniform(-0.7, 0.87)), rng.uniform(-np.pi, np.pi)
        truth_m = prior(merge_ephemerides([maps]), *at).slant_l1_m(*at, 0.0, *sky)
        for name, model, deviations in candidates(ephemerides, *at):
            errors = inverse @ (model(*sky) - truth_m)
            yield name, *errors**2, *(errors / (deviations or np.nan)) ** 2


def show(title, squares):
    table = pd.DataFrame(squares, columns=["model", *TERMS, *(f"{term}/sd" for term in TERMS)])
    print(f"\n{title}: RMS errors, gradients in m per 1,000 km")
    print(np.sqrt(table.groupby("model", sort=False).mean()).round(2).to_string(na_rep=""))


if __name__ == "__main__":
    show("Two-band codes", [row for log in logs() for row in errors_of_log(*log)])
    show("An IONEX map", errors_against_the_map())
