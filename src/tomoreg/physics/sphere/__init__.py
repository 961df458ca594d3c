"""Surface waves: great-circle paths between stations, on an equal-area map."""
