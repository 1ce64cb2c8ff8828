"""A simulated phone, whose ranges are known in closed form, and ways to decode its log."""

from types import SimpleNamespace

import numpy as np

from gnss_stf.formats.android.decoder import AndroidDecoder
from gnss_stf.satellites.ephemerides import merge_ephemerides
from gnss_stf.satellites.observations import ROW_COLUMNS, Observations

C = 299_792_458.0
SECOND, WEEK = 10**9, 604_800 * 10**9
START_NS = 2300 * WEEK - 3 * SECOND  # the week turns, and no other scale's does at the same time
DRIFT_NS = 400  # each second
COLUMNS = (  # noqa: SIM905
    "Raw,utcTimeMillis,TimeNanos,LeapSecond,TimeUncertaintyNanos,FullBiasNanos,BiasNanos,"
    "BiasUncertaintyNanos,DriftNanosPerSecond,DriftUncertaintyNanosPerSecond,"
    "HardwareClockDiscontinuityCount,Svid,TimeOffsetNanos,State,ReceivedSvTimeNanos,"
    "ReceivedSvTimeUncertaintyNanos,Cn0DbHz,PseudorangeRateMetersPerSecond,"
    "PseudorangeRateUncertaintyMetersPerSecond,AccumulatedDeltaRangeState,"
    "AccumulatedDeltaRangeMeters,AccumulatedDeltaRangeUncertaintyMeters,CarrierFrequencyHz,"
    "CarrierCycles,CarrierPhase,CarrierPhaseUncertainty,MultipathIndicator,SnrInDb,"
    "ConstellationType,AgcDb,BasebandCn0DbHz,FullInterSignalBiasNanos,"
    "FullInterSignalBiasUncertaintyNanos,SatelliteInterSignalBiasNanos,"
    "SatelliteInterSignalBiasUncertaintyNanos,CodeType,ChipsetElapsedRealtimeNanos"
).split(",")
# Constellation, Svid, frequency, and the range and its rate, in the order of `Observations`.
SIGNALS = [
    (1, 5, 1575.42e6, 20.5e6, -300.0),
    (1, 5, 1176.45e6, 20.5e6, -300.0),
    (1, 12, 1575.42e6, 22.0e6, 500.0),
    (1, 30, 1575.42e6, 24.8e6, -700.0),
    (3, 2, 1599.75e6, 19.9e6, 650.0),
    (6, 11, 1575.42e6, 27.1e6, 220.0),
    (5, 3, 1561.098e6, 39.5e6, -5.0),
    (5, 27, 1575.42e6, 23.3e6, -410.0),
    (4, 194, 1575.42e6, 41.0e6, 60.0),
]
NAMES = ["G05 1C", "G05 5Q", "G12 1C", "G30 1C", "R02 1C", "E11 1C", "C03 2I", "C27 1P", "J02 1C"]
_, _, FREQUENCY_HZ, RANGE_M, RATE_MPS = np.array(SIGNALS).T
RATE_MPS = RATE_MPS + DRIFT_NS * C / SECOND


def code_m(seconds):
    """Return the pseudoranges on the phone's free-running clock."""
    return RANGE_M + np.multiply.outer(seconds, RATE_MPS)


def rows(epochs=8, lead_s=0.0, step_s=1):
    """Return the rows as dictionaries, with the epoch's number under "k"."""
    found = []
    for k in range(epochs):
        seconds, clock_ns = k * step_s + lead_s, 50 * SECOND + k * step_s * SECOND
        for (system, svid, frequency_hz, *_), range_m, rate_mps in zip(
            SIGNALS, code_m(seconds), RATE_MPS, strict=True
        ):
            sent_ns = START_NS + round(seconds * SECOND) - round(range_m / C * SECOND)
            if system == 3:
                sent_ns = (sent_ns + (3 * 3600 - 18) * SECOND) % (WEEK // 7)
            found.append(
                {
                    "k": k,
                    "Raw": "Raw",
                    "utcTimeMillis": 0,
                    "TimeNanos": clock_ns,
                    "FullBiasNanos": 50 * SECOND - START_NS + DRIFT_NS * k * step_s,
                    "BiasNanos": 0.0,
                    "HardwareClockDiscontinuityCount": 3,
                    "Svid": svid,
                    "TimeOffsetNanos": lead_s * SECOND,
                    "State": 0x80E3 if system == 3 else 0x402F,
                    "ReceivedSvTimeNanos": (sent_ns - 14 * SECOND * (system == 5)) % WEEK,
                    "ReceivedSvTimeUncertaintyNanos": 12,
                    "Cn0DbHz": 30 + svid % 9,
                    "PseudorangeRateMetersPerSecond": rate_mps,
                    "AccumulatedDeltaRangeState": 25,
                    "AccumulatedDeltaRangeMeters": 7 + rate_mps * seconds,
                    "CarrierFrequencyHz": frequency_hz,
                    "ConstellationType": system,
                }
            )
    return found


def text(rows, columns=COLUMNS, header="# "):
    lines = [",".join(str(row.get(name, "")) for name in columns) for row in rows]
    head = [] if header is None else [header + ",".join(columns)]
    return "".join(f"{line}\n" for line in head + lines).encode()


def decode(data, cuts=(), **options):
    decoder = AndroidDecoder("log.txt", **options)
    ends = [0, *sorted(cuts), len(data)]
    parts = [decoder.feed(data[a:b]) for a, b in zip(ends, ends[1:], strict=False)]  # noqa: RUF007
    parts.append(decoder.finish())
    return SimpleNamespace(
        observations=Observations.join([it.observations for it in parts if it.observations]),
        ephemerides=merge_ephemerides(
            [it.ephemerides for it in parts if it.ephemerides is not None]
        ),
        fixes=np.concatenate([it.fixes for it in parts]),
    )


def assert_same(one, other):
    for name in ("tag_gps_s", "epoch_start", *ROW_COLUMNS):
        np.testing.assert_array_equal(*(getattr(it.observations, name) for it in (one, other)))
    for name in ("samples", "values"):
        np.testing.assert_array_equal(*(getattr(it.ephemerides, name) for it in (one, other)))
    np.testing.assert_array_equal(one.fixes, other.fixes)
    assert one.observations.dropped == other.observations.dropped
    assert {*one.observations.warnings} == {*other.observations.warnings}


def assert_sound(observations):
    assert np.all(np.diff(observations.tag_gps_s) > 0)
    assert np.all((observations.code_m > 5e6) & (observations.code_m < 6e7))
    key = np.repeat(np.arange(len(observations.tag_gps_s)), np.diff(observations.epoch_start))
    for column in (observations.system, observations.prn, observations.band):
        key = key * 256 + column
    assert np.all(np.diff(key) > 0)
