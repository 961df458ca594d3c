"""report.html."""

from tomoreg.figures.catalog import report_inputs
from tomoreg.report.page import write_report
from tomoreg.workflow.task import running

with running(snakemake) as task:
    write_report(task.settings, report_inputs(task.settings, task.layout), task.outputs[0])
