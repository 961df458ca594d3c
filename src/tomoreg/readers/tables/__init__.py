"""Tables of sources, receivers and times."""
