"""Result stores: where they lie, and how they are written, sealed and read."""
