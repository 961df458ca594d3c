"""What tomoreg adds to Snakemake: sealed results, their audit, and a lock. The DAG is in the rules."""
