"""The navigation messages of the satellites, from their bits to `Ephemerides`."""
