"""The RINEX observation and navigation parsers, and the writer."""
