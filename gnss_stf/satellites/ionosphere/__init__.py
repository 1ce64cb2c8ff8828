"""What is believed of the ionosphere before any range is seen, and how firmly."""

from gnss_stf.satellites.ionosphere.blend import Prior, prior

__all__ = ["Prior", "prior"]
