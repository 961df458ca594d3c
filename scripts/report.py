"""report.html."""

from tomoreg.report.page import write_report
from tomoreg.workflow.task import running

with running(snakemake):
    write_report(snakemake.params.study, snakemake.input, snakemake.output.page)
