"""Errors against a reference, figures and the report."""
