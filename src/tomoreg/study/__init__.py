"""A config resolved into a study: its grid, survey, inversions, draws and costs. It uses no Snakemake."""
