"""`tgv`: total generalized variation of second order (Loris and Verhoeven 2012, arXiv 1203.4451)."""

import numpy as np
from pydantic import Field

from tomoreg.methods.problem import Problem
from tomoreg.methods.total_variation import TVFamily, gradient_link
from tomoreg.solvers.linear import LinearMap
from tomoreg.solvers.penalties import SumOfModuli
from tomoreg.solvers.program import Link, Program, Term, Unknown
from tomoreg.transforms.differences import Differences


class TGV(TVFamily):
    """‖Am − d‖² + 2μ min over v of Σ|∇m − v| + α Σ|Ev|, with E the symmetrized derivative.

    Ramps cost little, so there is less staircasing than with TV. `alpha` is a length in voxels.
    """

    alpha: float = Field(3.0, gt=0)

    def unbounded(self, problem: Problem) -> Program:
        differences = Differences(problem.shape, problem.spacing)
        slope = Unknown(differences.gradient(problem.zeros()), to_model=None)
        minus_slope = Link(1, LinearMap(np.negative, np.negative))
        strain = Link(1, LinearMap(differences.strain, differences.strain_adjoint), differences.norm)
        terms = [
            Term(SumOfModuli(), [gradient_link(problem, 0), minus_slope]),
            Term(SumOfModuli(self.alpha), [strain]),
        ]
        return Program([Unknown(problem.zeros()), slope], terms)

    def free_models(self, problem: Problem) -> list[np.ndarray]:
        return [problem.zeros() + 1, *np.indices(problem.shape, problem.data.dtype)]
