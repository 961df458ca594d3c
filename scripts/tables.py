"""errors.csv, significance.csv and the tables for people."""

from tomoreg.typesetting.tables import write_tables
from tomoreg.workflow.task import running

with running(snakemake) as task:
    summaries = [task.layout.summary(c["model"], c["coverage"], c["method"]) for c in task.settings["cells"]]
    write_tables(task.settings, summaries, task.outputs[0], task.outputs[1], task.outputs[2:])
