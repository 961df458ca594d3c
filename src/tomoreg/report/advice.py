"""The answers with which measured data open: which method to use, and how well it fits."""

import numpy as np

from tomoreg.figures.results import Results
from tomoreg.folds import typical_size
from tomoreg.physics.parameterization import Observations
from tomoreg.report.glossary import described
from tomoreg.report.ranking import Ranking
from tomoreg.typesetting.wording import listing, rounded


def noun_of_data(results: Results) -> str:
    if results.physics.view == "map":
        return "paths"
    return "picks" if results.physics.tables else "data"


def method_to_use(results: Results, ranking: Ranking) -> str:
    if not ranking.ranked:
        return "None: no run has a verdict. The warnings below say why, and what to change."
    best, *rivals = ranking.ranked
    cell = ranking.experiment.cells[ranking.experiment.methods.index(best.method)]
    name, data = f"Use {ranking.name(best)} ({described(cell)}).", noun_of_data(results)
    if not rivals:
        return f"{name} It is the only method{' with a verdict' * bool(ranking.without_verdict)}."
    hindsight = " As the best of a sweep, it was chosen with hindsight." * ranking.is_led_by_a_sweep
    tests = {rival.method: ranking.test(best, rival) for rival in rivals}
    if close := [
        rival for rival, test in tests.items() if not (test and test.better and not test.equivalent)
    ]:
        return (
            f"{name} It predicts held-out {data} best, but not clearly better than {listing(close)}, so rely "
            f"on the features that these models share.{hindsight}"
        )
    said = f"{name} It predicts held-out {data} significantly better than {listing(list(tests))}."
    if narrow := [rival for rival, test in tests.items() if ranking.fails_for_new_shots(test)]:
        said += f" Its lead over {listing(narrow)} is not shown for {ranking.new_shots}."
    return said + hindsight


def _sizes(results: Results, name: str) -> dict[str, float]:
    """Root mean squares in the unit that is shown, of the residuals that the run's store has."""
    physics, run, data = results.on_data, results.method(name).run, results.data
    given = Observations.of(data)
    start = run["start_predicted"] if "start_predicted" in run else data.get("background_time")
    predicted = {"start": start, "held_out": run.get("held_out")}
    residuals = {
        key: physics.residuals(given, own.values) for key, own in predicted.items() if own is not None
    }
    residuals["fitted"] = run["residual"].values
    if (errors := physics.errors(given)) is not None:
        residuals["errors"] = errors
    sizes = {key: physics.misfit_unit[1] * typical_size(own, robust=False) for key, own in residuals.items()}
    return {key: size for key, size in sizes.items() if np.isfinite(size)}


def _two_digits(value: float) -> str:
    """Two significant digits, with any trailing zero, as in 1.0."""
    return f"{value:#.2g}" if 1e-3 <= value < 9.95 else rounded(value, 2)


def fit(results: Results, name: str) -> str:
    """How well the method fits and predicts the data. Several periods give a range."""
    parts = [own for own in results.periods or [results] if own.method(name).has_result]
    each, unit, data = (
        [_sizes(own, name) for own in parts],
        parts[0].on_data.misfit_unit[0],
        noun_of_data(results),
    )

    def size(key: str) -> str:
        found = [sizes[key] for sizes in each if key in sizes]
        ends = dict.fromkeys(_two_digits(end(found)) for end in (min, max)) if found else ()
        return f"{' to '.join(ends)} {unit}" if ends else ""

    start = "the zero model" if parts[0].is_signed else "the starting model"
    said = (
        f"The model fits the {results.data.sizes['datum']:,} {data} with an RMS residual of {size('fitted')}"
    )
    said += ", depending on the period" * (len(parts) > 1)
    said += f", against {size('start')} for {start}." if size("start") else "."
    said += f" It predicts held-out {data} with an RMS of {size('held_out')}." if size("held_out") else ""
    return said + (f" The stated errors have an RMS of {size('errors')}." if size("errors") else "")
