"""One group of figures with their captions, or report.html, which shows them all."""

from tomoreg.figures.catalog import FigureGroup
from tomoreg.workflow.task import running

with running(snakemake):
    if group := snakemake.params.get("group"):
        from tomoreg.figures.draw import draw_group  # on demand: each job needs only one of these

        draw_group(FigureGroup(**group), snakemake.input, snakemake.output)
    else:
        from tomoreg.report.page import write_report

        write_report(snakemake.params.study, snakemake.input, snakemake.output.page, snakemake.output.models)
