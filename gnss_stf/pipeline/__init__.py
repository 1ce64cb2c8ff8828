"""The whole job, from files to a track.

A `Feed` reads the files and gives their blocks to a Positioner, a `Run` finishes the rows that
come out, and `deliver` writes, counts and scores them. `solve` joins them instead. Work that
positions one log many times holds it in memory, with `load` and `estimate`.
"""

from gnss_stf.pipeline.api import solve
from gnss_stf.pipeline.whole_logs import estimate, load

__all__ = ["estimate", "load", "solve"]
