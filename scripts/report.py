"""report.html."""

from tomoreg.report.page import write_report
from tomoreg.workflow.task import running

with running(snakemake) as task:
    write_report(task.layout, task.settings)
