"""The checks that a result on measured data has to pass to get a verdict.

Each message names the likely cause, and the key to change.
"""

import math

import numpy as np
import xarray as xr

from tomoreg.physics.base import Physics
from tomoreg.physics.covered import covered
from tomoreg.physics.parameterization import Observations
from tomoreg.physics.sensors import outstanding, statics_of
from tomoreg.stores.datasets import image_of

_FAR_FROM_ERRORS = 3.0  # a run whose √(χ²/N) is this large gets no verdict
_MISSTATED = 1.5  # the factor between the stated errors and the data's scatter that earns a warning
_HARDLY_BETTER = 0.95  # of the held-out misfit of a constant velocity
_TOO_FAST, _TOO_SLOW = 3.0, 6.0  # times the highest apparent velocity, and below the lowest
_MOST_NAMED = 5  # sensors of each kind
_LEAST_CORRELATION, _LEAST_AMPLITUDE = 0.2, 0.1  # of what comes back of a checkerboard


def _far_from_errors(run: xr.Dataset) -> str:
    if (misfit := math.sqrt(run.attrs["chi2"] or 0)) < _FAR_FROM_ERRORS or run.attrs["fitted_to_errors"]:
        return ""
    blunders = "" if "distrusted" in run else " If a few picks are blunders, set `robust: true`."
    return (
        f"The residuals are {misfit:.3g} times the errors that are stated. If the errors are too small or in "
        "another unit, correct them with `error` or `relative_error`, or leave them out so that they are "
        f"estimated.{blunders} Otherwise check the sensors' positions."
    )


def _hardly_better_than_a_constant(physics: Physics, run: xr.Dataset) -> str:
    what = "value" if physics.is_signed else "velocity"
    if not (constant := run.attrs["constant_cv_misfit"]):
        return f"A constant {what} fits the data, so there is nothing to invert. {physics.advice_on_rows}."
    is_uniform = np.nanmax(image_of(run)) == np.nanmin(image_of(run))  # then it is that constant
    if (share := 1.0 if is_uniform else run.attrs["cv_misfit"] / constant) < _HARDLY_BETTER:
        return ""
    return (
        f"The model predicts held-out data hardly better than a constant {what} does: its misfit is "
        f"{share:.0%} of the constant's. Either the medium is uniform, or the noise hides its anomalies, or "
        f"the data are matched with the wrong positions. {physics.advice_on_rows}, and try `robust: true`."
    )


def _beyond_apparent_velocities(physics: Physics, run: xr.Dataset) -> str:
    if physics.is_signed:
        return ""
    velocity = run["velocity"].values
    seen = velocity[covered(run["coverage"].values) & np.isfinite(velocity)]
    slowest, fastest = physics.apparent_velocities(Observations.of(physics.store))
    if not seen.size or slowest / _TOO_SLOW <= seen.min() <= seen.max() <= _TOO_FAST * fastest:
        return ""
    extreme = seen.max() if seen.max() > _TOO_FAST * fastest else seen.min()
    unit = f" {run.attrs['velocity_unit']}".rstrip()
    bounds = ", or set `inversion.bounds`" * ("inversion.bounds" in physics.keys)
    return (
        f"The model reaches {extreme:.5g}{unit}, but the data's apparent velocities lie between "
        f"{slowest:.4g} and {fastest:.4g}{unit}. The inversion has probably turned a wrong trigger time or "
        f"bad picks into a false anomaly. Check `statics` and try `robust: true`{bounds}."
    )


def _misstated_errors(run: xr.Dataset) -> list[str]:
    if not run.attrs["fitted_to_errors"]:
        return []
    if 1 / _MISSTATED < (ratio := run.attrs["scatter"] / run.attrs["chosen_level"]) < _MISSTATED:
        return []
    return [
        f"The data scatter by {run.attrs['scatter']:.2g} times their errors, so a fit to those is "
        f"{'smoother' if ratio < 1 else 'rougher'} than the data warrant. Correct the stated errors, or set "
        "`tuning: cross-validation`, which does not rely on their size."
    ]


def _unresolved(run: xr.Dataset) -> list[str]:
    correlation, amplitude = (run.attrs.get(f"recovery_{name}", 1) for name in ("correlation", "amplitude"))
    if correlation >= _LEAST_CORRELATION and amplitude >= _LEAST_AMPLITUDE:
        return []
    return [
        "Nothing is resolved in the recovery test: its squares are lost in the noise, as real anomalies "
        "of that size and strength would be. `checker` sets their size."
    ]


def _outstanding_statics(physics: Physics, run: xr.Dataset) -> str:
    named = [
        physics.delay_text(kind, index, delays[index])
        for kind, delays in statics_of(run).items()
        for index in outstanding(delays, run.attrs["time_noise"])[:_MOST_NAMED]
    ]
    advice = "The statics correct for this, but check the trigger times, clocks and positions."
    return f"Unusually large delays: {'; '.join(named)}. {advice}" if named else ""


def judged(physics: Physics, run: xr.Dataset) -> xr.Dataset:
    """The run with its warnings and, as `no_verdict`, the reason why it gets no verdict if there is one."""
    doubts = [*_misstated_errors(run), *physics.doubts(image_of(run)), *_unresolved(run)]
    if warnings := [*run.attrs.get("warnings", []), *doubts]:
        run = run.assign_attrs(warnings=warnings)
    run = run.assign_attrs(outstanding=_outstanding_statics(physics, run))
    if reason := physics.objection(run):  # it outweighs any other
        return run.assign_attrs(status="outside-physics", reached=False, no_verdict=reason)
    reasons = (
        _far_from_errors(run),
        _beyond_apparent_velocities(physics, run),
        _hardly_better_than_a_constant(physics, run),
        run.attrs["no_verdict"],
    )
    return run.assign_attrs(no_verdict=next(filter(None, reasons), ""))
