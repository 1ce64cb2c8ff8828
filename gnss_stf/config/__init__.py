"""Configurations: their schema, and reading and writing them as TOML."""

from gnss_stf.config.reading import configure, load_config
from gnss_stf.config.schema import METHODS, Config, estimator_name
from gnss_stf.config.writing import flatten, to_toml

__all__ = ["METHODS", "Config", "configure", "estimator_name", "flatten", "load_config", "to_toml"]
