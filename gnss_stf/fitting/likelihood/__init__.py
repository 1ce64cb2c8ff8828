"""Estimates of the noise, with intervals: maximum likelihood, and the paper's estimators."""
