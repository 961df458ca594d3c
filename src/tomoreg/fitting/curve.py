"""A method's models for a range of parameters, on both sides of the discrepancy principle's.

Their errors are measured elsewhere: nothing here sees the true model.
"""

import logging
import math
from collections.abc import Iterator
from functools import partial

from tomoreg.fitting.estimate import Estimate, Fitter
from tomoreg.fitting.parameters import parameter_of, step_scale, strength_of

log = logging.getLogger("tomoreg")

_LOOSEST, _TIGHTEST = 1.25, 0.6  # misfits over the noise norm, past which the curve ends
_LOOSEST_OF_A_COUNT = 2.5  # ℓ0 often does best well above the noise
_FEWEST_WEAKER = 5  # points, since with little noise the misfit falls fast while the model hardly changes
_FACTORS = (1.5, 2.3, 3.5, 6, 11, 22, 50, 150)  # of the parameter, either way
# The least error is usually among the nearest points. The others are slow to converge, and may stop sooner.
_NEAR_POINTS, _FAR_PRECISION = 3, 0.003


def trace(fitter: Fitter, noise: float) -> list[Estimate]:
    """The models from the strongest penalty to the weakest. `noise` is the noise's RMS over the errors."""
    middle = fitter.fit(noise, insist=True)
    if fitter.solver.tunes_itself:
        return [middle]
    problem, method = fitter.linearized(), fitter.solver.method
    largest_count = method.largest_count(problem)
    found = middle.fit.parameter if middle.fit.status in ("ok", "missed", "not-converged") else None
    centre = found or parameter_of(strength_of(method.first_guess(problem), largest_count), largest_count)
    stronger, weaker = (
        list(_side(fitter.branch(), centre, sign, largest_count, from_centre=sign < 0 and not found))
        for sign in (1, -1)
    )
    return [*reversed(stronger), *([middle] if found else []), *weaker] or [middle]


def _side(
    fitter: Fitter, centre: float, sign: int, largest_count: int | None, from_centre: bool
) -> Iterator[Estimate]:
    """Toward stronger penalties if `sign` is 1, and toward weaker ones if it is −1."""
    noise_norm = fitter.linearized().noise_norm
    scale, strength = sign * step_scale(largest_count), strength_of(centre, largest_count)
    parameters = [parameter_of(strength + scale * math.log(factor), largest_count) for factor in _FACTORS]
    parameters = [centre] * from_centre + [at for at in dict.fromkeys(parameters) if at != centre]
    loosest = _LOOSEST if largest_count is None else _LOOSEST_OF_A_COUNT
    for count, parameter in enumerate(parameters, start=1):
        if not fitter.is_one_step:  # a nonlinear problem has local minima, so each point is a run of its own
            fitter.tell(noise_norm, afresh=True)
        solver = fitter.solver if count <= _NEAR_POINTS else fitter.solver.with_precision(_FAR_PRECISION)
        estimate = fitter.settle(partial(solver.run_at, parameter=parameter))
        fit = estimate.fit
        log.info(
            "parameter %.6g, %d iterations: misfit ratio %.4f", parameter, fit.iterations, fit.misfit_ratio
        )
        if math.isinf(fit.misfit_ratio) or estimate.shortfall:
            return
        yield estimate
        is_tight_enough = fit.misfit_ratio < _TIGHTEST and count >= _FEWEST_WEAKER
        if fit.misfit_ratio > loosest if sign > 0 else is_tight_enough:
            return
