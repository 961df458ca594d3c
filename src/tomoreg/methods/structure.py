"""A model that is a nonlinear function of a few smooth unknowns, such as depths, plus the Matérn field."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
from scipy import sparse

from tomoreg.gaussian.mixed_model import GROUND, Blocks, Prior, Priors, Values
from tomoreg.gaussian.regression import Forward, Regression


class Structure(Protocol):
    priors: Priors  # the first guesses, for its own effects
    sizes: Mapping[str, int]  # the number of each effect's unknowns
    fixed: set[str]  # the effects whose priors are not learnt

    def model(self, values: Values) -> np.ndarray: ...

    def derivatives(self, values: Values) -> dict[str, sparse.csr_array]:
        """The Jacobian of the flattened model with respect to each effect."""


def by_column(slopes: np.ndarray) -> sparse.csr_array:
    """The derivative of a model by one unknown for each of its columns, from its slope in every cell."""
    columns = np.repeat(np.arange(slopes[:, :, 0].size, dtype=np.int32), slopes.shape[2])
    matrix = sparse.csr_array(
        (slopes.ravel(), columns, np.arange(slopes.size + 1, dtype=np.int32)), dtype=np.float32
    )
    matrix.eliminate_zeros()
    return matrix


class Structured:
    """The `Forward` of a structure, from that of a plain model."""

    def __init__(self, plain: Forward, structure: Structure) -> None:
        self.plain, self.structure = plain, structure

    def model(self, values: Values) -> np.ndarray:
        return (self.structure.model(values).ravel() + values[GROUND]).astype(np.float32)

    def is_linear_up_to(self, values: Values) -> bool:
        return False

    def residuals(self, values: Values) -> np.ndarray:
        return self.plain.residuals({GROUND: self.model(values)})

    def jacobians(self, values: Values) -> Blocks:
        matrix = self.plain.jacobians({GROUND: self.model(values)})[GROUND]
        return {GROUND: matrix} | {
            name: matrix @ own for name, own in self.structure.derivatives(values).items()
        }


def with_structure(earlier: Regression, plain: Forward, structure: Structure, ground: Prior) -> Regression:
    """A regression that starts from the structure's prior means, and an earlier fit's noise and statics."""
    sizes = {GROUND: earlier.values[GROUND].size, **structure.sizes}
    values = {name: np.zeros(size, np.float32) for name, size in sizes.items()}
    regression = earlier.branch(Structured(plain, structure), values, {GROUND: ground, **structure.priors})
    regression.variances.fixed = set(structure.fixed)
    return regression
