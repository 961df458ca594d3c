"""What the Snakefile needs to know: the jobs, whether each is fresh, and what it costs."""
