"""What the stages of a study compute, on datasets in memory. The scripts and `invert_picks` call these."""
