"""A check for developers: the speed of this checkout against earlier releases, which are taken from git."""
