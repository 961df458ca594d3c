"""A Bayesian method on a physics: it gets the whole nonlinear problem, with the noise and the statics."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tomoreg.fitting.error_model import ErrorModel
from tomoreg.fitting.joint_fit import JointFit, PhysicalForward
from tomoreg.folds import typical_size
from tomoreg.inversion import Solver
from tomoreg.methods.bayesian import BayesianMethod, Learnt, LearntPrior, Terrain, finest_cell
from tomoreg.methods.fit import Fit
from tomoreg.physics.base import Physics
from tomoreg.physics.parameterization import Observations, Parameterization


class Learning(NamedTuple):
    fit: Fit
    unknown: Parameterization  # that the fit's model belongs to
    errors: ErrorModel
    prior: LearntPrior  # for the problem whose rows are over those errors


def terrain_of(
    physics: Physics, data: Observations, unknown: Parameterization, scale: float
) -> Terrain | None:
    if unknown.depths is None or len(unknown.depths) < 2:
        return None
    start, grid = np.asarray(unknown.velocity(np.zeros(unknown.shape, np.float32))), physics.grid
    velocity = float(np.nanmedian(start))
    points = np.stack(np.meshgrid(grid.centres(0), grid.centres(1), [0.0], indexing="ij"), axis=-1)
    positions = physics.table_positions(points.reshape(-1, 3))
    return Terrain(
        unknown.depths,
        {name: own.reshape(grid.shape[:2]) for name, own in positions.items() if name != "z"},
        float(physics.lengths[data.rows].max()),
        PhysicalForward(physics, data, physics.parameterize(data, np.full(grid.shape, velocity)), scale),
        velocity,
        unknown.from_grid(np.log(velocity / start)),
    )


def unknown_of(learnt: Learnt) -> Parameterization:
    assert isinstance(learnt.plain, PhysicalForward)
    return learnt.plain.unknown


def learn(
    physics: Physics, data: Observations, unknown: Parameterization, solver: Solver, errors: ErrorModel
) -> Learning:
    """Run the method. `errors` give the kinds of statics; if they are estimates, the method refines them."""
    method = solver.method
    assert isinstance(method, BayesianMethod)
    joint = JointFit(physics, data, unknown, errors.kinds_of_statics, solver.robust)
    terrain = terrain_of(physics, data, unknown, joint.scale) if method.needs_ground else None
    learnt = method.learn(joint.regression, terrain, solver.iterations or method.max_iterations)
    joint.regression, unknown = learnt.regression, unknown_of(learnt)
    errors = joint.error_model() if errors.is_estimated else errors
    noise = typical_size(joint.scale * joint.regression.variances.errors / errors.errors, robust=False)
    fit = learnt.fit(finest_cell(unknown.shape, unknown.spacing), unknown.facts.get("vertical_weight", 1.0))
    model = fit.model.reshape(unknown.shape).astype(np.float32)
    fit = replace(fit, model=model, estimates=fit.estimates | {"noise": noise})
    return Learning(fit, unknown, errors, learnt.prior._replace(noise=noise))
