"""Fitting a model to data: the Gauss–Newton driver, the errors and the tuning rules, for any physics."""
