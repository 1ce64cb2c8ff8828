"""Made-up tracks whose true path, errors and covariance are known exactly."""

import numpy as np
import pymap3d

from gnss_stf.track import Residuals, RunInfo, Track

START_GPS_S = 2267 * 604_800 + 349_740.0  # 2023-06-22 01:09:00 GPST, 01:08:42 UTC
ORIGIN = (35.68, 139.76, 40.0)
COVARIANCE_ENU_M2 = np.array([[4.0, 3.0, -1.0], [3.0, 9.0, 2.0], [-1.0, 2.0, 25.0]])
HOSTILE = '=1+1 <script>alert(1)<\\script> & ]]> "{{ 7*7 }}" $x^$ 東京'


def true_enu(elapsed_s):
    """A car on a circle of 300 m at 9 m/s, setting off eastwards: positions and velocities."""
    angle = 0.03 * np.asarray(elapsed_s, float)
    position = np.column_stack([300 * np.sin(angle), 300 * (1 - np.cos(angle)), 0 * angle])
    return position, np.column_stack([9 * np.cos(angle), 9 * np.sin(angle), 0 * angle])


def true_geodetic(elapsed_s, origin=ORIGIN):
    return np.column_stack(pymap3d.enu2geodetic(*true_enu(elapsed_s)[0].T, *origin))


def make_track(
    epochs=60, error_enu_m=0.0, origin=ORIGIN, start_gps_s=START_GPS_S, name="rover.obs"
):
    """A track at 1 Hz with four satellites. G07 is reflected by 30 m; the third epoch coasts."""
    elapsed_s = np.arange(epochs, dtype=float)
    position, velocity = true_enu(elapsed_s)
    to_ecef = np.array(pymap3d.enu2uvw(*np.eye(3), *origin[:2]))
    covariance = np.tile(to_ecef @ COVARIANCE_ENU_M2 @ to_ecef.T, (epochs, 1, 1))
    is_fix = elapsed_s != 2
    fixes = np.flatnonzero(is_fix)

    def each_epoch(*values, dtype=float):
        return np.tile(np.array(values, dtype), len(fixes))

    return Track(
        gps_time_s=start_gps_s + elapsed_s,
        position_ecef_m=pymap3d.geodetic2ecef(*origin) + (position + error_enu_m) @ to_ecef.T,
        velocity_ecef_mps=velocity @ to_ecef.T,
        position_covariance_m2=covariance,
        velocity_covariance_m2ps2=covariance / 100,
        clock_m=1000 + 50 * elapsed_s,
        drift_mps=np.full(epochs, 50.0),
        satellites=4 * is_fix,
        is_fix=is_fix,
        dop=np.where(is_fix[:, None], [2.5, 2.2, 1.2, 1.8], np.nan),
        residuals=Residuals(
            epoch=np.repeat(fixes, 4),
            system=each_epoch(0, 0, 2, 3, dtype=np.uint8),
            prn=each_epoch(5, 7, 11, 30, dtype=np.uint8),
            band=each_epoch(1, 1, 1, 2, dtype=np.uint8),
            azimuth_deg=each_epoch(10, 100, 200, 300),
            elevation_deg=each_epoch(80, 20, 45, 60),
            cn0_dbhz=each_epoch(48, 28, 42, np.nan),
            residual_m=each_epoch(0.5, 31, -0.4, 1.0),
            excess_path_m=each_epoch(0.8, 30, 0.6, 1.1),
            weight=each_epoch(1.2, 0.00002, 1.1, 1.0),
        ),
        info=RunInfo(
            estimator="stf",
            configuration='[signals]\nsystems = "GEC"\n',
            observation_files=(name,),
            navigation_files=("rover.nav",),
            marker="",
            input_epochs=epochs + 1,
            dropped={"ranges below the elevation mask": 12},
            warnings=(),
            notes=("The file has no Doppler.",),
        ),
    )


def write_truth(path, elapsed_s, origin=ORIGIN, shift_s=0.0, **more_columns):
    """Write the true path at these times as a reference, its time tags late by `shift_s`."""
    week, tow_s = np.divmod(START_GPS_S + shift_s + np.asarray(elapsed_s, float), 604_800)
    table = np.column_stack([week, tow_s, true_geodetic(elapsed_s, origin), *more_columns.values()])
    header = ",".join(["gps_week,gps_tow,lat_deg,lon_deg,height_m", *more_columns])
    np.savetxt(path, table, "%.10f", ",", header=header, comments="")
    return path


def rows_of(track, first, end):
    """Cut out some rows, with their ranges."""
    return track.subset(np.isin(np.arange(len(track)), range(first, end)))
