"""The figures of each period, beside the ranking that pools them."""

import pandas as pd

from tomoreg.analysis.experiments import Experiment
from tomoreg.typesetting.markup import Table
from tomoreg.typesetting.wording import WITHHELD, estimate, label, mark, misfit_decimals

_NOTE = (
    "The ranking takes the geometric mean of each period's held-out misfit over that of a uniform map, "
    "weighted by its paths. It uses the periods at which every ranked method has a verdict. Velocities are "
    f"the lowest and the highest where paths run. {WITHHELD} marks a map with no verdict."
)


def period_table(experiment: Experiment, rows: pd.DataFrame) -> Table:
    """`rows` are the experiment's `period_rows`."""
    lines = []
    for period, own in rows.groupby("period"):
        runs = own.to_dict("records")
        misfits = [
            estimate(run["cv_misfit"], least=misfit_decimals(run["cv_misfit"]))
            + mark(not run["reached"], bool(run["no_verdict"]))
            for run in runs
        ]
        ranges = [f"{run['lowest']:#.4g}–{run['highest']:#.4g}".replace("nan", "") for run in runs]
        ranges = [text.replace(".–", "–").rstrip(".") for text in ranges]
        lines.append(
            [f"{period:g}", str(runs[0]["n_data"]), "yes" if own["ranked"].any() else "no", *misfits, *ranges]
        )
    first, methods = rows.iloc[0], list(map(label, experiment.methods))
    header = ["Period (s)" if experiment.facts["period_unit"] == "s" else "Period no.", "Paths", "Ranked"]
    groups = [
        ("", 2),
        (f"Held-out misfit ({first['misfit_unit'] or '× error'})", len(methods)),
        (f"Velocity ({first['velocity_unit']})", len(methods)),
    ]
    return Table(f"{experiment.title}: each period", [*header, *methods, *methods], lines, [_NOTE], groups)
