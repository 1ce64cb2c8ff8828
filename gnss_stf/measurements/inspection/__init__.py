"""Checks each signal against physics before its label is trusted. `inspector.py` leads."""
