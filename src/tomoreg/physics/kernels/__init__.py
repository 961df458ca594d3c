"""The finite-frequency kernels of the paper, about straight rays."""
