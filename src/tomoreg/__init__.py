"""Regularization studies for seismic tomography."""
