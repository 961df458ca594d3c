"""A config resolved into a study: its grid, survey, cells, draws and costs. Nothing here knows Snakemake."""
