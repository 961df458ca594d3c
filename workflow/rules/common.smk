from tomoreg.typesetting.table_files import TABLE_FILES

# Snakemake cannot build this environment from its own copy of the file, so --sdm conda takes it by name.
CONDA = "tomoreg" if study.uses_conda else "../../envs/environment.yaml"

# Building the operator and its spectrum holds up every other job.
SETUP_THREADS = max(study.config.threads, 2)
BEFORE_INVERSIONS = 10**6  # a priority: their own is their length in minutes


wildcard_constraints:
    model="[^/]+",
    coverage="[^/]+",
    method="[^/]+",
    seed=r"\d+",


def figure_files(group):
    """Each figure as PNG, which goes into Snakemake's report with its caption, and as PDF."""
    for stem in group.figures:
        caption = layout.figures / f"{stem}.txt"
        yield report(
            layout.figures / f"{stem}.png",
            caption=str(caption.absolute()),
            labels={"figure": caption.stem},
            category=group.title,
        )
        yield layout.figures / f"{stem}.pdf"
        yield caption
