"""The filter in real time: from a receiver's bytes to rows in files and on ports."""
