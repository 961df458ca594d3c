"""The metrics of one method in one experiment for each seed, and its maps of bias and standard deviation."""

from tomoreg.analysis.own_metrics import own_metric
from tomoreg.analysis.periods import summarize_periods
from tomoreg.analysis.summary import summarize
from tomoreg.workflow.task import running

with running(snakemake) as task:
    given = snakemake.input
    if given.rivals:
        summary = summarize_periods(given.runs, given.rivals)
    else:
        names = snakemake.params.metrics or ()
        metrics = {name: own_metric(name, file) for name, file in zip(names, given.metrics, strict=True)}
        summary = summarize(
            snakemake.params.seeds, given.runs, given.models, given.holes, metrics, given.ensembles
        )
    task.write(snakemake.output.summary, summary)
