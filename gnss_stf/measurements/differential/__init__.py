"""Corrections to the rover's code from a base station. `station.py` leads."""
