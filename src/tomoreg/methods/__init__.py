"""Penalties joined to their solvers."""
