"""python -m benchmarks.variance OUTPUT OUTPUT [OUTPUT]: where the variance of the errors comes from.

The studies are nested: each varies all that the one before it does, and more, as in [noise],
[noise, geometry] and [noise, geometry, model]. A source's variance is what it adds, with its
interactions. The studies' runs are matched by model, coverage, noise level and method.
"""

import argparse
from collections.abc import Sequence
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np

from tomoreg.analysis.csv_files import read_csv
from tomoreg.analysis.experiments import percent
from tomoreg.analysis.metric_names import METRICS
from tomoreg.errors import InputError, one_message
from tomoreg.stores.layout import Layout
from tomoreg.typesetting.markup import Table, markdown
from tomoreg.typesetting.wording import listing

_DRAWS = 20_000


def shares(variances: np.ndarray) -> np.ndarray:
    """What each nested study adds, along the last axis. Chance can make it negative, which counts as none."""
    added = np.diff(np.maximum.accumulate(variances, axis=-1), axis=-1, prepend=0)
    return added / np.maximum(added.sum(axis=-1, keepdims=True), np.finfo(float).tiny)


def split(samples: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The shares and their 95% intervals, from drawing each true variance as (n − 1) s² / χ²."""
    variances = np.array([sample.var(ddof=1) for sample in samples])
    freedom = np.array([len(sample) - 1 for sample in samples])
    drawn = variances * freedom / np.random.default_rng(0).chisquare(freedom, (_DRAWS, len(samples)))
    low, high = np.percentile(shares(drawn), (2.5, 97.5), axis=0)
    return shares(variances), low, high


def _varied(output: Path) -> frozenset[str]:
    means = Layout(output).tables / "metrics.csv"
    if not means.is_file() or "varied" not in (table := read_csv(means)):
        raise InputError(f"{output}: holds no tables of a finished study. Run the study first.")
    varied = frozenset(table["varied"].iloc[table["n_seeds"].argmax()].split(", "))
    # A new geometry puts the same noise on other rays, which amounts to a new draw of noise.
    return varied | {"noise"} if "geometry" in varied else varied


def _samples(output: Path, metric: str) -> dict[tuple[str, str], np.ndarray]:
    """Over the seeds, for each experiment: each method's metric, and each pair's difference."""
    found = {}
    for (model, coverage, noise), runs in read_csv(Layout(output).errors).groupby(
        ["model", "coverage", "noise"], sort=False
    ):
        scores = runs.pivot(index="seed", columns="method", values=metric)
        series = dict(scores.items()) | {
            f"{a} − {b}": scores[a] - scores[b] for a, b in combinations(scores, 2)
        }
        title = f"{model}, {coverage}, {percent(float(str(noise)))}"
        found |= {
            (title, str(name)): own.dropna().to_numpy() for name, own in series.items() if own.count() > 1
        }
    return found


def variance_table(outputs: Sequence[Path], metric: str) -> Table:
    outputs = sorted(outputs, key=lambda output: len(_varied(output)))
    steps = list(pairwise([frozenset[str](), *map(_varied, outputs)]))
    if len(steps) < 2 or not all(less < more for less, more in steps):
        raise InputError(
            "variance: give two or three studies, each of which varies more than the one before it: "
            "[noise], [noise, geometry], [noise, geometry, model]."
        )
    sources = [listing(sorted(more - less)) for less, more in steps]
    studies, rows = [_samples(output, metric) for output in outputs], []
    for key in (key for key in studies[-1] if all(key in study for study in studies)):
        samples = [study[key] for study in studies]
        deviations = [f"{sample.std(ddof=1):.2f} ({len(sample)})" for sample in samples]
        parts = [
            f"{share:.0%} ({100 * low:.0f}–{100 * high:.0f})"
            for share, low, high in zip(*split(samples), strict=True)
        ]
        rows.append([*key, *deviations, *parts])
    if not rows:
        raise InputError("variance: the studies share no model, coverage, noise level and method by name.")
    header = [f"SD, {'+ ' * bool(index)}{source}" for index, source in enumerate(sources)]
    notes = [
        "SD is the standard deviation in points, with the number of seeds. The last columns give each "
        "source's share of the variance, with a 95% interval that takes the errors to be normal."
    ]
    header = ["Experiment", "Method or pair", *header, *(source.capitalize() for source in sources)]
    return Table(f"Sources of the variance of {metric}", header, rows, notes, name_columns=2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("outputs", nargs="+", type=Path)
    parser.add_argument("--metric", choices=METRICS, default=METRICS[0])
    arguments = parser.parse_args()
    with one_message():
        print(markdown([variance_table(arguments.outputs, arguments.metric)]), end="")
