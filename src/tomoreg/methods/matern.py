"""`matern`: the posterior mean under a Gaussian prior whose spectrum is learnt from the data."""

from tomoreg.gaussian.mixed_model import GROUND, Prior
from tomoreg.gaussian.regression import Regression
from tomoreg.methods.bayesian import BayesianMethod, Learnt, Terrain

_MOST_STEPS = 30


def learn_field(regression: Regression, iterations: int = _MOST_STEPS) -> None:
    variance, field = regression.variances.priors[GROUND]
    assert field
    regression.variances.priors[GROUND] = Prior(variance, field.learning())
    regression.converge(min(iterations, _MOST_STEPS))


class Matern(BayesianMethod):
    """The strength, the lengths and the smoothness of a Matérn field maximize the marginal likelihood."""

    def learn(self, regression: Regression, terrain: Terrain | None, iterations: int) -> Learnt:
        learn_field(regression, iterations)
        return Learnt(regression)
