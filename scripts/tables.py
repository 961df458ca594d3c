"""errors.csv, significance.csv and the tables for people."""

from tomoreg.typesetting.tables import write_tables
from tomoreg.workflow.task import running

with running(snakemake):
    output = snakemake.output
    write_tables(
        snakemake.params.study, snakemake.input.summaries, output.errors, output.significance, output.tables
    )
