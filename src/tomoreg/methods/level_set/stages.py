"""What `level-set` learns from the data before its last run: priors, a start, and whether there is a body.

A fifth of the pairs is held out. The rest is fitted without a body and with one, each under priors that
are estimated as the fit goes, and the two then compete in predicting that fifth.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tomoreg.folds import assign_folds
from tomoreg.methods.level_set.body import first_outline, likely_signs, shape_of, signed_distance
from tomoreg.methods.level_set.fields import Cosines, Matern, likeliest_field
from tomoreg.methods.level_set.objective import Body, Objective
from tomoreg.methods.level_set.rows import Rows
from tomoreg.methods.level_set.state import State
from tomoreg.methods.problem import Problem
from tomoreg.solvers.steps import Step, log

CONVINCING = 2.0  # standard errors
_HELD_OUT_ONE_IN = 5
_ROUNDS, _ROUND_STEPS = 3, 12  # of fitting and estimating in turn
_STRENGTHS = (0.003, 3.0)  # of the background, in amplitudes
_FIRST_STRENGTH, _FIRST_LENGTH = 0.3, 1 / 8  # of the amplitude, and of the longest side
_FIRST_WEIGHT = 0.1
_FIRST_STEPS, _FIRST_PRECISION = 100, 0.1
_NEGLIGIBLE = 0.01  # of the noise's energy: what halving the cosines may change in the predictions
_BODY_WEIGHT, _LIGHT_BODY_WEIGHT = 5.0, 1.5  # of its penalty, while the background's and the data's are 1
_SHRUNK = 0.5  # a body that shrinks to this share of its first volume is tried with the lighter weight


class Given(NamedTuple):
    """What the user fixed, in amplitudes and voxels. None is to be estimated."""

    contrast: float | None
    sign: int | None
    body_length: float | None
    background_strength: float | None
    background_length: float | None


class Findings(NamedTuple):
    without_body: State
    with_body: State | None
    support: float  # by how many standard errors the body predicts the held-out data better


class _Rival(NamedTuple):
    held_out_misfit: float
    sign: int
    findings: Findings


def _is_near(step: Step) -> bool:
    return step.certificate < _FIRST_PRECISION


def _smooth_model(rows: Rows, offset: float) -> np.ndarray:
    """A model that fits to the noise level, under a prior close to the Laplacian penalty."""
    problem = rows.problem
    cosines = Cosines(problem.shape, problem.spacing)
    broad = Matern(_FIRST_STRENGTH, _FIRST_LENGTH * max(cosines.sides), order=2)
    state = State(
        Objective(rows, cosines, broad, weight=_FIRST_WEIGHT), cosines.analyse(problem.zeros() + offset)
    )
    state, _ = state.advance(_ROUND_STEPS)
    return state.advance(_FIRST_STEPS, True, _is_near)[1].last.model


def _fewest_cosines(rows: Rows, smooth: np.ndarray) -> Cosines:
    shape, spacing = rows.problem.shape, rows.problem.spacing
    halved = Cosines(shape, spacing, halved=True)
    lost = rows.squares(rows.predict(smooth - halved.synthesize(halved.analyse(smooth))))
    return halved if lost < _NEGLIGIBLE * rows.count else Cosines(shape, spacing)


def _with_new_priors(state: State, given: Given) -> State:
    objective, cosines = state.objective, state.objective.cosines
    # A Newton step on the misfit alone undoes the prior's damping: each coefficient as the data see it.
    rows, curvature = objective.rows, objective.background_curvature
    step = cosines.analyse(rows.back(rows.residual(state.model))) / curvature[cosines.band]
    observed = state.unknowns[: cosines.size] - step
    strengths = (given.background_strength,) * 2 if given.background_strength else _STRENGTHS
    background = likeliest_field(cosines, observed, 1 / curvature, strengths, given.background_length)
    body = objective.body
    if body:
        shape = shape_of(objective.indicator(state.unknowns), cosines, given.body_length)
        body = replace(body, shape=shape, contrast=float(state.unknowns[-1]))
    return replace(state, objective=replace(objective, background=background, body=body))


def _learn(state: State, given: Given, rounds: int) -> tuple[State, np.ndarray]:
    """Estimate the priors and fit under them, in turn. Also returns each datum's squared residual."""
    for _ in range(rounds):
        state, result = _with_new_priors(state, given).advance(_ROUND_STEPS, done=_is_near)
    return state, np.square(state.objective.rows.residual(result.last.model), dtype=float)


def _with_first_body(
    plain: Objective, smooth: np.ndarray, sign: int, tight: bool, weight: float, given: Given
) -> State | None:
    cosines = plain.cosines
    inside, contrast = first_outline(smooth, plain.rows.seen, sign, tight)
    if not inside.any():
        return None
    contrast = given.contrast or contrast
    shape = shape_of(inside.astype(float), cosines, given.body_length)
    level = np.maximum(signed_distance(inside, cosines) / (2 * shape.edge), -shape.field.strength)
    # What the body leaves of the smooth model rings along the edge, which is no part of the background.
    blur = shape.length / 4 * np.array(cosines.grid.weights)
    rest = ndimage.gaussian_filter(smooth - contrast * inside, blur)
    unknowns = np.r_[cosines.analyse(rest), cosines.analyse(level), contrast].astype(smooth.dtype)
    background = Matern(max(float(rest[plain.rows.seen].std()), _STRENGTHS[0]), shape.length / 2, order=3)
    body = Body(shape, contrast, given.contrast is not None, weight)
    return State(replace(plain, background=background, body=body), unknowns).advance(_ROUND_STEPS)[0]


def _standard_errors(gains: np.ndarray) -> float:
    """The mean of the gains, in standard errors."""
    spread = float(gains.std(ddof=1)) if gains.size > 1 else 0.0
    return float(gains.mean()) * math.sqrt(gains.size) / spread if spread else 0.0


def examine(problem: Problem, given: Given, offset: float, amplitude: float) -> Findings:
    pair = np.arange(problem.data.size) if problem.pair is None else problem.pair
    fold, used = assign_folds(pair, _HELD_OUT_ONE_IN), np.zeros(problem.data.size, bool)
    held_out, used[: len(fold)] = np.flatnonzero(fold == 0), fold > 0
    rows = Rows(problem, used, amplitude)
    smooth = _smooth_model(rows, offset / amplitude)
    cosines = _fewest_cosines(rows, smooth)
    plain = Objective(rows, cosines, Matern(_FIRST_STRENGTH, 1, order=2))
    without_body, plain_squares = _learn(State(plain, cosines.analyse(smooth)), given, _ROUNDS - 1)

    def with_a_body(sign: int, tight: bool = False, weight: float = _BODY_WEIGHT) -> _Rival:
        if (start := _with_first_body(plain, smooth, sign, tight, weight, given)) is None:
            return _Rival(math.inf, sign, Findings(without_body, None, 0.0))
        state, squares = _learn(start, given, _ROUNDS)
        support = _standard_errors((plain_squares - squares)[held_out])
        log.info("a body of sign %+d predicts held-out data better by %.1f standard errors", sign, support)
        return _Rival(float(squares[held_out].sum()), sign, Findings(without_body, state, support))

    signs = [given.sign] if given.sign else likely_signs(smooth[rows.seen])
    best = min(with_a_body(sign) for sign in signs)
    rivals, (_, found, support) = [best], best.findings
    if support < CONVINCING:
        rivals.append(with_a_body(best.sign, tight=True))
    if found and support > 0:
        # Against few data the surface's cost can shrink a real body, and the background takes its place.
        first_volume = first_outline(smooth, rows.seen, best.sign, tight=False)[0].sum()
        if found.objective.indicator(found.unknowns).sum() < _SHRUNK * first_volume:
            rivals.append(with_a_body(best.sign, weight=_LIGHT_BODY_WEIGHT))
    return min(rivals, key=lambda rival: rival.held_out_misfit).findings
