"""The tuned operator of a survey that has the cube's symmetries."""
