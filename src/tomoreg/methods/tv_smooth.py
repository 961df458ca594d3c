"""`tv-smooth`: a blocky part plus a smooth part."""

from pydantic import Field

from tomoreg.methods.problem import Problem
from tomoreg.methods.total_variation import TVFamily, gradient_link
from tomoreg.solvers.linear import LinearMap
from tomoreg.solvers.penalties import Quadratic, SumOfModuli
from tomoreg.solvers.program import Link, Program, Term, Unknown
from tomoreg.transforms.differences import Differences, cosine_transform, inverse_cosine_transform

_TUNED_SIDE = 64


class TVSmooth(TVFamily):
    """m = u + v, with the penalty Σ|∇u| + (stiffness / amplitude) · ½ vᵀ(I + ℓ²∇ᵀ∇)⁴ v.

    ℓ is `length` times the grid's longest side. The mean of v is free. The quadratic grows with the
    voxels in a volume and Σ|∇u| with those on a surface, so `stiffness` is for a side of 64 and is
    scaled to others.
    """

    stiffness: float = Field(0.5, gt=0)
    length: float = Field(0.035, gt=0, le=1)

    def unbounded(self, problem: Problem) -> Program:
        differences = Differences(problem.shape, problem.spacing)
        longest = max(
            n / weight for n, weight in zip(problem.shape, differences.weights, strict=True) if weight
        )
        weight = (1 + (self.length * longest) ** 2 * differences.squared_wavenumbers()) ** 4
        weight[0, 0, 0] = 0
        smooth = Quadratic(
            (self.stiffness * _TUNED_SIDE / longest / problem.amplitude * weight).astype(problem.data.dtype)
        )
        terms = [
            Term(SumOfModuli(), [gradient_link(problem, 0)]),
            Term(smooth, [Link(1, LinearMap(cosine_transform, inverse_cosine_transform))]),
        ]
        return Program([Unknown(problem.zeros()), Unknown(problem.zeros())], terms)
