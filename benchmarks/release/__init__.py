"""This tree against the releases, which are taken from git."""
