"""`level-set`: a body bounded by a smooth implicit surface, in a smooth background."""
