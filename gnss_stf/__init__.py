"""Urban GNSS positioning with the skew-t filter and smoother."""

__version__ = "0.1.0"
