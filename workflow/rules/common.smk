from tomoreg.analysis.table_files import TABLE_FILES

# Building the operator and its spectrum holds up every other job.
SETUP_THREADS = max(study.config.threads, 2)


wildcard_constraints:
    model="[^/]+",
    coverage="[^/]+",
    method="[^/]+",
    seed=r"\d+",


def figure_files(group):
    """Each figure as PNG, which goes into Snakemake's report with its caption, and as PDF."""
    for stem in group.figures:
        yield report(
            layout.figures / f"{stem}.png",
            caption="../report/figure.rst",
            labels={"figure": stem},
            category=group.title,
        )
        yield layout.figures / f"{stem}.pdf"
