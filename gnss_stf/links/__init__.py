"""Serial ports, TCP, NTRIP and downloads. Nothing else in the package touches the outside."""
