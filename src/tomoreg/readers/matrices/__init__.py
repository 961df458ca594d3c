"""Sensitivity matrices."""
