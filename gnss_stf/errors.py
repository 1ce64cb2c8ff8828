"""The errors that carry a message for the user. Any other exception is a bug."""


class GnssStfError(Exception):
    """Base class. The message names the file, the place and the cause."""


class DataError(GnssStfError):
    """A file cannot be read, processed or written (exit status 1)."""


class UsageError(GnssStfError, ValueError):
    """An option or a configuration value is wrong (exit status 2)."""
