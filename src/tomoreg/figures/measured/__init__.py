"""Figures of measured travel times, and of synthetic studies that trace their rays."""
