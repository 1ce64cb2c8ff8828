"""Filters and smoothers for linear state-space models. Knows nothing of satellites."""
