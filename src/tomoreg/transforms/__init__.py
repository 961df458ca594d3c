"""Linear transforms of a model: wavelets, curvelets and differences."""
