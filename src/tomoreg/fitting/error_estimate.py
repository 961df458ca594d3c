"""The noise and the statics of some rows, estimated from those rows alone.

The data are modelled as a smooth Matérn field, plus the statics, plus noise, and the variances of all three
maximize the marginal likelihood. The estimate is therefore the same whichever method runs after it. `statics:
auto` drops the kinds that the data do not show, and all kinds if they worsen the prediction.
"""

import logging
from collections.abc import Sequence

from tomoreg.fitting.error_model import ErrorModel
from tomoreg.fitting.joint_fit import JointFit
from tomoreg.fitting.statics import kinds_to_try
from tomoreg.physics.base import Physics
from tomoreg.physics.parameterization import Observations, Parameterization

log = logging.getLogger("tomoreg")

_MOST_ROUNDS, _UPDATES = 8, 3  # of the variances, in each round
_STEPS = 2  # only the first rounds update the model, since the variances converge long before the rays do


def estimated_errors(
    physics: Physics,
    data: Observations,
    unknown: Parameterization,
    statics: str | Sequence[str] = "auto",
    robust: bool = False,
) -> ErrorModel:
    """`statics` and `robust` are the keys of a measured model."""
    log.info("estimating the errors of %d data", len(data))
    fit = JointFit(physics, data, unknown, kinds_to_try(physics, statics), robust)
    if fit.is_exact:
        return fit.error_model()
    regression = fit.regression
    for number in range(_MOST_ROUNDS):
        solution = regression.variances.maximize(regression.linear, _UPDATES)
        has_new = fit.single_out(solution)
        if number < _STEPS:
            if not physics.is_linear:
                regression.step(solution)
        elif statics == "auto" and fit.are_statics_harmful(solution):
            return estimated_errors(physics, data, unknown, "none", robust)
        elif regression.variances.have_settled and not has_new:
            break
    if statics == "auto":
        fit.drop_unshown_statics(solution)
    return fit.error_model()
