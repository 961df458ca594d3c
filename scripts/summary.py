"""The metrics of one cell for each seed, and its maps of bias and deviation."""

from tomoreg.analysis.summary import summarize
from tomoreg.workflow.task import running

with running(snakemake) as task:
    given = snakemake.input
    task.write(
        snakemake.output.summary, summarize(snakemake.params.seeds, given.runs, given.models, given.holes)
    )
