"""errors.csv, significance.csv and the tables for people."""

from tomoreg.typesetting.tables import write_tables
from tomoreg.workflow.task import running

with running(snakemake) as task:
    write_tables(task.layout, task.settings)
