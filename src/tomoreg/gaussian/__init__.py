"""Inversion under Gaussian priors whose sizes are learnt from the data. It knows no physics."""
