"""errors.csv, significance.csv, curves.csv and the tables for people."""

from pathlib import Path

from tomoreg.analysis.csv_files import write_csv
from tomoreg.analysis.curves import curve_table
from tomoreg.stores.store import read_store
from tomoreg.typesetting.tables import write_tables
from tomoreg.workflow.task import running

with running(snakemake):
    given, output = snakemake.input, snakemake.output
    write_tables(snakemake.params.study, given.summaries, output.errors, output.significance, output.tables)
    write_csv(Path(output.curves), curve_table(snakemake.params.study, map(read_store, given.curves)))
