"""Compilation and threads for the tuned loops."""
