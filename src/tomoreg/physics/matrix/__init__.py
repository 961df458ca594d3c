"""A user's own sensitivity matrix."""
