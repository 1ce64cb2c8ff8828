"""Tracks in the formats that other tools read, a block of rows at a time. See `write`."""
