"""The files under `tables/`. The Snakefile imports this, so it needs no array library."""

TABLE_FILES = (
    "paper_table.md",
    "paper_table.csv",
    "paper_table.tex",
    "metrics.md",
    "metrics.csv",
    "metrics.tex",
    "tests.md",
    "tests.csv",
    "tests.tex",
)
PERIOD_FILES = ("periods.md", "periods.csv", "periods.tex")  # of a study with several periods
