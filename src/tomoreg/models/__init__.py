"""True models: generated, or read from a user's file."""
