"""Tracks in the formats that other tools read. `write.write_track` picks one by extension."""
