"""What the report says of a measured experiment, beyond its ranking."""

import numpy as np

from tomoreg.figures.results import MethodResult, Results
from tomoreg.folds import typical_size
from tomoreg.physics.sensors import statics_of
from tomoreg.physics.units import shown_time, two_digits
from tomoreg.report import periods
from tomoreg.typesetting.wording import listing

_LISTED_ROWS = 10


def _start(results: Results) -> list[str]:
    data, run = results.data.attrs, results.methods[0].run.attrs
    if "background_velocity" not in data:
        units = data.get("velocity_unit") and f" (in {data['velocity_unit']} and {data['length_unit']})"
        return [f"The starting model is {run['start']}{units or ''}."] if "start" in run else []
    velocity = f"{data['background_velocity']:.5g} {data.get('velocity_unit', '')}".strip()
    chi2 = data.get("background_chi2")
    fit = "" if chi2 is None else f", which fits the times to χ²/N = {chi2:.3g}"
    return [f"The background velocity is {velocity}{fit}."]


def _held_out(results: Results) -> list[str]:
    """The ranking is in errors where there are any; this gives the same misfits a unit."""
    data = results.data
    methods = [m for m in results.methods if "held_out" in m.run and m.run["held_out"].notnull().all()]
    if "error" not in data or not methods:
        return []
    unit, scale = shown_time(data.attrs.get("unit", ""))
    sizes = [typical_size((data["observed"] - m.run["held_out"]).values, robust=False) for m in methods]
    misfits = [f"{scale * size:.3g} {unit} for {m.name}" for size, m in zip(sizes, methods, strict=True)]
    return [f"The RMS of the held-out residuals is {listing(misfits)}."]


def _tuning(results: Results) -> list[str]:
    data, said = results.data, []
    if "fold" in data:
        said.append(f"The table's fold column gives the {len(np.unique(data['fold']))} folds.")
    run = results.methods[0].run.attrs
    is_unexplained = run["status"] == "cross-validated" and not run["message"]
    if "error" not in data and is_unexplained:
        said.append("The table has no column of errors, so cross-validation chose how closely to fit.")
    return said


def _noise(results: Results) -> list[str]:
    run = results.methods[0].run.attrs
    if scatter := run.get("scatter"):
        return [f"Apart from any statics, the data scatter by {scatter:.2f} times their stated errors."]
    if "absolute_noise" not in run:
        return []
    unit, scale = results.on_data.delay_unit
    absolute = f"{two_digits(scale * run['absolute_noise'])} {unit}"
    if results.is_signed:
        return [f"The noise of a datum is estimated at {absolute}."]
    return [
        "The noise of a travel time is estimated to have an absolute part of "
        f"{absolute} and a relative one of {run['relative_noise']:.1%}."
    ]


def _statics(results: Results) -> list[str]:
    """The statics of the first method that has any, since all methods find nearly the same."""
    if not (method := next((method for method in results.methods if statics_of(method.run)), None)):
        has_looked = results.config["models"][results.experiment.model].get("statics") == "auto"
        is_said = (
            has_looked and results.on_data.usual_statics and results.methods[0].run.attrs.get("statics") == []
        )
        return ["The data show no statics."] if is_said else []
    (unit, scale), said = results.on_data.delay_unit, []
    for kind, delays in statics_of(method.run).items():
        size, largest = scale * typical_size(delays, robust=False), int(np.abs(delays).argmax())
        noun = results.on_data.sensors(kind).noun
        said.append(
            f"With {method.name}, the statics of the {len(delays)} {noun}s have an RMS of {two_digits(size)} "
            f"{unit}. The largest: {results.on_data.delay_text(kind, largest, delays[largest])}."
        )
    return said


def _distrusted(results: Results, method: MethodResult) -> list[str]:
    if "distrusted" not in method.run:
        return []
    rows = np.sort(results.data["row"].values[method.run["distrusted"].values.astype(bool)])
    listed = ", ".join(map(str, rows[:_LISTED_ROWS])) + ", …" * (len(rows) > _LISTED_ROWS)
    where = f": `row` {listed} of its table in residuals/" if len(rows) else ""
    return [f"{method.name} distrusts {len(rows)} of {method.run.sizes['datum']} data{where}."]


def facts(results: Results) -> list[str]:
    notes = results.data.attrs.get("notes", [])
    if results.experiment.periods:
        return [*periods.facts(results.experiment, results.period_rows), *notes]
    distrusted = [sentence for method in results.methods for sentence in _distrusted(results, method)]
    parts = (_start, _tuning, _noise, _statics, _held_out)
    return [*(sentence for part in parts for sentence in part(results)), *distrusted, *notes]


def cautions(results: Results) -> list[str]:
    outstanding = [said for method in results.methods if (said := method.run.attrs.get("outstanding"))]
    of_periods = (
        periods.cautions(results.experiment, results.period_rows) if results.experiment.periods else []
    )
    return [*of_periods, *results.data.attrs.get("warnings", []), *outstanding[:1]]
