"""What the report says of the single periods of an experiment that has several."""

import pandas as pd

from tomoreg.analysis.experiments import Experiment
from tomoreg.analysis.summary import BETWEEN_WARNINGS
from tomoreg.physics.subject import period_text
from tomoreg.typesetting.wording import WITHHELD, listing, without_numbers


def _where(experiment: Experiment, rows: pd.DataFrame) -> str:
    """As in "l2 and tv at 5 s; laplacian at 5, 10 s"."""
    methods: dict[str, list[str]] = {}
    for method, own in rows.groupby("method", sort=False):
        methods.setdefault(period_text(experiment.facts, sorted(set(own["period"]))), []).append(str(method))
    return "; ".join(f"{listing(names)} at {periods}" for periods, names in methods.items())


def _once_each(experiment: Experiment, rows: pd.DataFrame, sentences: pd.Series) -> list[str]:
    """Sentences that differ only in their numbers count as one, and the first is quoted."""
    said = sentences[sentences != ""]
    return [
        f"{_where(experiment, rows.loc[alike.index])}: {alike.iloc[0]}"
        + " (The figures are those of the first.)" * (alike.nunique() > 1)
        for _, alike in said.groupby(said.map(without_numbers).to_numpy(), sort=False)
    ]


def cautions(experiment: Experiment, rows: pd.DataFrame) -> list[str]:
    """`rows` are the experiment's `period_rows`."""
    withheld = [
        f"{WITHHELD} No verdict on {said}" for said in _once_each(experiment, rows, rows["no_verdict"])
    ]
    warnings = rows["warnings"].str.split(BETWEEN_WARNINGS, regex=False).explode()
    messages = rows["message"].where(rows["no_verdict"] == "", "")
    said = withheld + _once_each(experiment, rows, pd.concat([messages, warnings]))
    if len(late := rows[rows["outstanding"] != ""]):
        others = " (`tables/periods.csv` has those of the others.)" * (len(late) > 1)
        said.append(f"{_where(experiment, late[:1])}: {late['outstanding'].iloc[0]}{others}")
    return said


def facts(experiment: Experiment, rows: pd.DataFrame) -> list[str]:
    ranked, count = sorted(set(rows["period"][rows["ranked"]])), len(experiment.periods)
    which = "all of them" if len(ranked) == count else ranked and period_text(experiment.facts, ranked)
    said = [f"Each of the {count} periods is inverted by itself. The ranking pools {which or 'none'}."]
    if rows["statics"].any():
        said.append(f"The stations have statics with {_where(experiment, rows[rows['statics']])}.")
    return said
