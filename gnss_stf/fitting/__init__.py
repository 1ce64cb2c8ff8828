"""Learns a receiver's noise from its logs. `fit.fit` is the way in."""
