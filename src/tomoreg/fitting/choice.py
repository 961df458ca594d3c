"""Run one method under one rule for choosing its regularization parameter."""

import math
from collections.abc import Callable
from dataclasses import replace

from tomoreg.fitting.cross_validation import Folds, by_cross_validation
from tomoreg.fitting.estimate import Estimate, Fitter
from tomoreg.fitting.gcv import by_gcv
from tomoreg.fitting.l_curve import by_l_curve
from tomoreg.fitting.parameters import FIRST_NOISE, at_parameter
from tomoreg.fitting.rules import Rule
from tomoreg.methods.bayesian import BayesianMethod
from tomoreg.methods.lsqr import LSQR
from tomoreg.solvers.cost import with_cost

_OVERFITTED = 0.5  # of the stated noise
_LITTLE_NOISE = (
    "The method estimates the noise at only {share:.2g} times the stated errors. If those are right, the "
    "data share errors, and the method has fitted them with false anomalies. Compare it with `laplacian`."
)


def choose(
    fitter: Fitter, rule: Rule, noise: float | None, folds: Callable[[], Folds] | None = None
) -> Estimate:
    """The model whose parameter the `rule` chooses.

    `noise` is the RMS of the noise divided by the errors, if known. Of the searches, only the discrepancy
    principle uses it. The fit's `noise_norm` is the rule's estimate if it makes one, or else the known one,
    or else None.
    """
    known = None if noise is None else noise * math.sqrt(fitter.count)

    def by_rule() -> Estimate:
        if rule.needs_noise:
            assert noise and known
            return fitter.fit(rule.value * noise, insist=True).with_noise(known)
        if not fitter.start_misfit:  # the start fits exactly, so there is nothing to choose
            return fitter.fit(1.0, insist=True).with_noise(known)
        if isinstance(fitter.solver.method, BayesianMethod):  # it reads no noise norm
            estimate, root = fitter.fit(1.0), math.sqrt(fitter.count)
            return estimate.with_noise(known or root * estimate.fit.estimates.get("noise", 0))
        if fitter.solver.tunes_itself:
            return _with_a_rough_noise(fitter)
        if rule.kind == "gcv":
            return by_gcv(fitter)
        if rule.kind == "cross-validation":
            assert folds
            return by_cross_validation(fitter, folds())
        if rule.kind == "l-curve":
            return by_l_curve(fitter).with_noise(known)
        parameter = rule.value if fitter.solver.method.parameter_name == "mu" else int(rule.value)
        assumed = known or FIRST_NOISE * fitter.start_misfit
        return at_parameter(fitter, parameter, assumed, is_known=bool(known)).with_noise(known)

    estimate, cost = with_cost(by_rule)
    if isinstance(fitter.solver.method, BayesianMethod) and noise:
        share = estimate.fit.estimates.get("noise", noise) / noise
        if share < _OVERFITTED:
            estimate = estimate.with_fit(warnings=(*estimate.fit.warnings, _LITTLE_NOISE.format(share=share)))
    is_occams = rule.needs_noise and not fitter.is_one_step  # the Gauss–Newton steps are the search
    return estimate.with_fit(cost=cost, run_cost=cost if is_occams else estimate.fit.run_cost)


def _with_a_rough_noise(fitter: Fitter) -> Estimate:
    """Run a method that tunes itself, giving it the noise norm that GCV estimates with `lsqr`.

    Such a method may read the noise norm, and the true one would give it an advantage over the others.
    """
    scout = fitter.branch()
    scout.solver = replace(fitter.solver, method=LSQR.model_validate({}), iterations=None)
    noise_norm = by_gcv(scout).fit.noise_norm or FIRST_NOISE * fitter.start_misfit
    return fitter.fit(noise_norm / math.sqrt(fitter.count), insist=True)
