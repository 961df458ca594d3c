"""Metrics and statistics, as numbers. `typesetting` rounds them for people."""
