"""From observations and ephemerides to a track."""
