"""Measured data: their physics, their inversion and its cross-validation."""
