"""This tree against the first release, which is taken from git."""
