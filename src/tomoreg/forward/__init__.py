"""The forward problem: grids, surveys, kernels and operators."""
