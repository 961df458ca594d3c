"""What the report says of a measured experiment, beyond its ranking."""

import numpy as np

from tomoreg.figures.results import MethodResult, Results
from tomoreg.folds import typical_size
from tomoreg.physics.units import shown_time
from tomoreg.typesetting.wording import listing

_LISTED_ROWS = 10
_TOO_LARGE = 0.5  # of χ²/N: below it for the starting model, the errors hide all structure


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
        said.append("The data have no errors, so the held-out misfit decides how closely they are fitted.")
    if (power := run.get("error_power")) is not None:
        said.append(
            f"The error of a mean slowness is estimated to fall with length as 1/Lᵖ, p = {power:.2g}."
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
    distrusted = [sentence for method in results.methods for sentence in _distrusted(results, method)]
    notes = results.data.attrs.get("notes", [])
    return [*_start(results), *_tuning(results), *_held_out(results), *distrusted, *notes]


def _errors_too_large(results: Results) -> list[str]:
    data, run = results.data, results.methods[0].run
    trusts_errors = results.experiment.rule.needs_noise and run.attrs["status"] != "cross-validated"
    if "error" not in data or "start_predicted" not in run or not trusts_errors:
        return []
    chi2 = float((((data["observed"] - run["start_predicted"]) / data["error"]) ** 2).mean())
    if chi2 >= _TOO_LARGE:
        return []
    return [
        f"The starting model already fits to χ²/N = {chi2:.2g}, so the errors may be too large. They are in "
        "the table's own unit. `tuning: cross-validation` does not rely on their size."
    ]


def cautions(results: Results) -> list[str]:
    return [*results.data.attrs.get("warnings", []), *_errors_too_large(results)]
