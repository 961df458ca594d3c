"""The study's settings: their schema and defaults, and how files are read and merged."""
