"""Figures, drawn from the stores."""
