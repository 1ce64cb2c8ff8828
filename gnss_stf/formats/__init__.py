"""Files in and out: RINEX, reference trajectories and tracks."""
