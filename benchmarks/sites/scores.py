"""A method's model on a made-up site, with its uncertainty and its depth to bedrock, against the truth."""

from typing import NamedTuple

import numpy as np

from benchmarks.sites.site import MadeUpSite
from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.ensemble import Ensemble
from tomoreg.fitting.error_estimate import estimated_errors
from tomoreg.fitting.estimate import Estimate
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.physics.base import Physics
from tomoreg.physics.covered import covered
from tomoreg.physics.parameterization import Observations


class Calibration(NamedTuple):
    held: float  # the share of the points whose true value lies within twice the uncertainty
    width: float  # the median uncertainty over the RMS error

    @classmethod
    def of(cls, errors: np.ndarray, uncertainty: np.ndarray) -> "Calibration":
        held = np.mean(np.abs(errors) <= 2 * uncertainty)
        return cls(float(held), float(np.median(uncertainty) / np.sqrt(np.mean(errors**2))))

    def __str__(self) -> str:
        return f"{self.held:.0%} ({self.width:.1f})"


def inverted(physics: Physics, data: Observations, method: str) -> Estimate:
    """Fitted to the stated errors, unless the method tunes itself."""
    return Inversion(physics, data, Solver(make_method(method), None, 1e-3), errors_of=estimated_errors).fit(
        1, insist=True
    )


def calibration(physics: Physics, estimate: Estimate, ensemble: Ensemble, truth: np.ndarray) -> Calibration:
    """Over the ground that the estimate's own rays cover. `truth` is ln(velocity)."""
    found = np.log(estimate.image)
    seen = covered(physics.coverage(estimate.image, physics.rows)) & np.isfinite(found)
    return Calibration.of((found - truth)[seen], np.hypot(ensemble.deviation, found - ensemble.mean)[seen])


def bedrock(site: MadeUpSite, physics: Physics, estimate: Estimate) -> tuple[float, float, float]:
    """Scores the deepest interface against the true bedrock.

    Returns the relative RMS error of its depth, the share of its depths that lie within twice their
    uncertainty of the truth, and the share of the line where it has no depth.
    """
    assert estimate.fit.interfaces
    depth, uncertainty = (own[-1, :, 0] for own in estimate.fit.interfaces)
    true, known = site.bedrock_at(physics.grid.centres(0)), np.isfinite(depth)
    held = Calibration.of((depth - true)[known], uncertainty[known]).held
    return float(np.sqrt(np.mean((depth / true - 1)[known] ** 2))), held, 1 - float(known.mean())
