"""How well a model within bounds can fit the data."""

import numpy as np

from tomoreg.methods.problem import Problem
from tomoreg.native.vectors import norm
from tomoreg.solvers.fista import fista
from tomoreg.solvers.penalties import Box
from tomoreg.solvers.steps import Step

_CHECK_EVERY = 20
_MOST_STEPS = 5000
_STALLED = 0.01  # the misfit has stalled if the later half of the steps gained this share of its excess
_BLOCKED = 0.05  # the bounds block the descent if they leave only this share of the gradient free


def _free_share(problem: Problem, box: Box, step: Step) -> float:
    descent = problem.adjoint(problem.data - problem.forward(step.model))
    at_lower, at_upper = (bound is not None and step.model == bound for bound in (box.lower, box.upper))
    return norm(np.where(np.where(descent < 0, at_lower, at_upper), 0, descent)) / (norm(descent) or 1)


def closest_within(problem: Problem, box: Box) -> float | None:
    """The least misfit ratio, if it is plain that the bounds hold it above 1.

    A stalled misfit alone proves nothing, since an ill-conditioned A stalls it too.
    """
    misfits = []
    steps = fista(problem.operator, problem.data, box, mu=0, gram_norm=problem.gram_norm, restart=True)
    for taken, step in zip(range(1, _MOST_STEPS), steps, strict=False):
        misfits.append(step.misfit)
        if step.misfit <= problem.noise_norm:
            break
        if taken % _CHECK_EVERY == 0:
            has_stalled = misfits[taken // 2] - step.misfit <= _STALLED * (step.misfit - problem.noise_norm)
            if has_stalled and _free_share(problem, box, step) <= _BLOCKED:
                return step.misfit / problem.noise_norm
    return None
