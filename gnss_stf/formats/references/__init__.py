"""References, and tracks to be scored, from any tool. `read.read_reference` picks by content."""
