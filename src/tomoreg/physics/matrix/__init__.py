"""A user's own sensitivities: a matrix on a grid or on a mesh, or an operator in a Python file."""
