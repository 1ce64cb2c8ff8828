"""Time scales, signals, orbits, clocks and the atmosphere. Knows nothing of files or filters."""
