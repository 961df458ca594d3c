"""A Bayesian method on a physics: it gets the whole nonlinear problem, with the noise and the statics."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tomoreg.fitting.error_model import ErrorModel
from tomoreg.fitting.joint_fit import JointFit
from tomoreg.folds import typical_size
from tomoreg.inversion import Solver
from tomoreg.methods.bayesian import BayesianMethod, Learnt, LearntPrior, Terrain, finest_cell
from tomoreg.methods.fit import Fit
from tomoreg.physics.base import Physics
from tomoreg.physics.parameterization import Observations, Parameterization


class Learning(NamedTuple):
    learnt: Learnt
    fit: Fit
    unknown: Parameterization  # that the fit's model belongs to
    errors: ErrorModel
    prior: LearntPrior  # for the problem whose rows are over those errors


def _terrain(physics: Physics, data: Observations, unknown: Parameterization) -> tuple[Terrain, Parameterization]:
    """With an unknown whose start is constant, so that no feature of the start shows through a layer."""
    start = unknown.velocity(np.zeros(unknown.shape, np.float32))
    assert start is not None and unknown.depths is not None
    velocity, grid = float(np.nanmedian(start)), physics.grid
    points = np.stack(np.meshgrid(grid.centres(0), grid.centres(1), [0.0], indexing="ij"), axis=-1)
    positions = physics.table_positions(points.reshape(-1, 3))
    places = {name: own.reshape(grid.shape[:2]) for name, own in positions.items() if name != "z"}
    start = unknown.from_grid(np.log(velocity / start))
    terrain = Terrain(unknown.depths, places, velocity, start, float(physics.lengths[data.rows].max()))
    return terrain, physics.parameterize(data, np.full(grid.shape, velocity))


def learn(
    physics: Physics, data: Observations, unknown: Parameterization, solver: Solver, errors: ErrorModel
) -> Learning:
    """`errors` say which kinds of statics there are. If they were estimated, the method's own replace them."""
    method, terrain, kinds = solver.method, None, list(errors.statics.sizes) if errors.statics else []
    assert isinstance(method, BayesianMethod)
    joint = JointFit(physics, data, unknown, kinds, solver.robust)
    if method.needs_ground and unknown.depths is not None:
        terrain, unknown = _terrain(physics, data, unknown)
        joint.restart(unknown)
    learnt = method.learn(joint.regression, terrain, solver.iterations or method.max_iterations)
    joint.regression = learnt.regression
    errors = joint.error_model() if errors.is_estimated else errors
    noise = typical_size(joint.scale * joint.regression.variances.errors / errors.errors, robust=False)
    fit = learnt.fit(finest_cell(unknown.shape, unknown.spacing), unknown.facts.get("vertical_weight", 1.0))
    model = fit.model.reshape(unknown.shape).astype(np.float32)
    fit = replace(fit, model=model, estimates=fit.estimates | {"noise": noise})
    return Learning(learnt, fit, unknown, errors, learnt.prior._replace(noise=noise))
