"""What a reader must know before trusting a result. The page says each thing once."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from tomoreg.analysis.csv_files import rows_of
from tomoreg.analysis.experiments import Experiment
from tomoreg.analysis.summary import BETWEEN_WARNINGS
from tomoreg.report.ranking import Ranking
from tomoreg.typesetting.wording import FLAG, FLAG_NOTE, MEASURED_NOTE, listing, without_numbers


def _missed(own: pd.DataFrame) -> list[str]:
    """The end of the sentence that says that a method did not reach its target."""
    missed = own[~own["reached"] & (own["no_verdict"] == "")]
    if missed.empty:
        return []
    first = missed.iloc[0]
    scope = f" in {len(missed)} of {len(own)} runs (first in seed {first['seed']})" if len(own) > 1 else ""
    return [f"{scope}. {first['message']}".rstrip()]


def _warnings(own: pd.DataFrame) -> list[str]:
    """Warnings that differ only in their numbers count as one, and the first is quoted."""
    seeds: dict[str, list[int]] = {}
    first: dict[str, str] = {}
    for run in own.to_dict("records"):
        said_elsewhere = run["message"] in run["no_verdict"] or not (run["reached"] or run["no_verdict"])
        message = "" if said_elsewhere else run["message"]
        for warning in dict.fromkeys(filter(None, [message, *run["warnings"].split(BETWEEN_WARNINGS)])):
            kind = without_numbers(warning)
            first.setdefault(kind, warning)
            seeds.setdefault(kind, []).append(run["seed"])
    return [
        warning
        + (f" (Seed {seeds[kind][0]}; {len(set(seeds[kind]))} of {len(own)} runs.)" if len(own) > 1 else "")
        for kind, warning in first.items()
    ]


def of_runs(experiment: Experiment, runs: pd.DataFrame) -> list[str]:
    """The targets that were missed, and what the runs warned of."""
    missed: dict[str, list[str]] = {}
    warned: dict[str, list[str]] = {}
    for method in experiment.methods:
        own = rows_of(runs, **experiment.key, method=method)
        for how in _missed(own):
            missed.setdefault(how, []).append(method)
        for warning in _warnings(own):
            warned.setdefault(warning, []).append(method)
    said = [
        f"{FLAG} {listing(methods)} did not reach {'their' if methods[1:] else 'its'} target{how}"
        for how, methods in missed.items()
    ]
    return said + [f"{listing(methods)}: {warning}" for warning, methods in warned.items()]


def placed_once(said: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    """Each sentence stays with the first experiment that has it, and names the others."""
    titles: dict[str, list[str]] = {}
    for title, sentences in said.items():
        for sentence in dict.fromkeys(sentences):
            titles.setdefault(sentence, []).append(title)
    placed: dict[str, list[str]] = {title: [] for title in said}
    for sentence, (first, *others) in titles.items():
        where = "every experiment" if len(others) == len(said) - 1 else "; ".join(others)
        placed[first].append(sentence + (f" (Also for {where}.)" if others else ""))
    return placed


def of_study(rankings: Sequence[Ranking]) -> list[str]:
    """How to read the opening pictures, and what they leave open."""
    synthetic = [ranking for ranking in rankings if not ranking.experiment.measured]
    tested = [ranking for ranking in rankings if ranking.tested]
    config = rankings[0].experiment.config
    fixed = [source for source in ("geometry", "model") if source not in config["vary"]]
    has_bars = any(r.experiment.several_seeds or r.experiment.measured for r in rankings)
    notes = {
        "A bar and ± give the 95% interval of a mean.": has_bars,
        "The line under a method compares it with the leader on the same draws or folds, so bars can overlap "
        "and methods still differ. Holm p is the p-value of a paired t-test, after Holm's correction for "
        f"the number of pairs. A difference counts as real where it is below {rankings[0].alpha:g}.": bool(
            tested
        ),
        "A bracket joins methods among which no difference was shown, which does not make them equal: only "
        "“within” says that a difference was shown to be small.": any(r.ties for r in tested),
        "With one seed no test is possible, so the differences may be chance. Set “seeds: 20” in the config "
        "to test them.": any(
            r.pairs and r.experiment.noise and not r.experiment.several_seeds for r in synthetic
        ),
        f"Another {' or '.join(fixed)} may rank the methods differently. “vary” in the config lets each seed "
        "draw its own, where it is generated.": bool(fixed) and any(r.pairs for r in synthetic),
        MEASURED_NOTE: any(ranking.experiment.measured for ranking in tested),
        FLAG_NOTE: any(row.n_flagged for ranking in rankings for row in ranking.ranked),
    }
    return [note for note, applies in notes.items() if applies]
