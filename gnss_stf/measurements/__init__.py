"""From what a receiver observed to what the estimators take. Needs no receiver position."""
