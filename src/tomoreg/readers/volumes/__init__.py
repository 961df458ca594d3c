"""Model volumes."""
