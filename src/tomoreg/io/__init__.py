"""Result stores and users' files."""
