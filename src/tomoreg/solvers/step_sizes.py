"""The step sizes of the primal-dual iteration, which balance themselves."""

import math
from collections.abc import Sequence

import numpy as np

from tomoreg.native.vectors import combine, norm

_SAFETY = 0.99
_LARGEST_CHANGE = 10  # the limit on a distance's measured change, relative to the others, in one rebalancing
_LEAN_POWER = 0.2  # the optimality residual over the gap falls about as τ⁻⁴
_LARGEST_LEAN = 2  # the largest factor that one call of `lean` applies
_BEST_LAG = 2  # the lag to aim for: above 1, since the residual falls faster than the gap near the end


class StepSizes:
    """τⱼ = aⱼ / Σᵢ ‖Kᵢⱼ‖ bᵢ and σᵢ = bᵢ / Σⱼ ‖Kᵢⱼ‖ aⱼ converge for any positive a and b.

    They converge fastest if these are the distances that the primal and dual variables have yet to go,
    which are estimated by the distances that they have recently moved. Nothing here depends on units.
    """

    def __init__(self, norms: np.ndarray, primal: Sequence[float], dual: Sequence[float]) -> None:
        self._norms, self._distances = norms, np.array([*primal, *dual])
        self._is_primal = np.arange(len(self._distances)) < len(primal)
        self._anchor: Sequence[np.ndarray] = ()
        self._scale(1.0)

    def _scale(self, factors: np.ndarray | float) -> None:
        self._distances = self._distances * factors
        a, b = self._distances[self._is_primal], self._distances[~self._is_primal]
        self.tau: list[float] = (_SAFETY * a / (b @ self._norms)).tolist()
        self.sigma: list[float] = (b / (self._norms @ a)).tolist()

    def local_tau(self, unknown: int, share: np.ndarray) -> np.ndarray:
        """τ in each voxel, if the last dual's norm counts there by a `share` (Pock and Chambolle 2011)."""
        pulls = (self._distances[~self._is_primal] * self._norms[:, unknown]).tolist()
        return self.tau[unknown] * sum(pulls) / (sum(pulls[:-1]) + pulls[-1] * share)

    def take_distances(self, earlier: "StepSizes") -> None:
        """Keep an earlier run's balance. Its step sizes would diverge on an operator of larger norm."""
        self._scale(earlier._distances / self._distances)

    def rebalance(self, variables: Sequence[np.ndarray], keep_lean: bool = False) -> None:
        """Move each distance halfway, in its logarithm, to that gone since the last call.

        With `keep_lean` the primal distances move only against each other, and so do the dual ones.
        """
        anchor, self._anchor = self._anchor, variables
        if not anchor:
            return
        gone = np.array(
            [norm(combine(1, now, -1, then)) for now, then in zip(variables, anchor, strict=True)]
        )
        change, moved = np.ones(len(gone)), gone > 0
        for group in [moved & self._is_primal, moved & ~self._is_primal] if keep_lean else [moved]:
            if group.any():
                ratios = gone[group] / self._distances[group]
                change[group] = ratios / np.exp(np.log(ratios).mean())
        self._scale(np.sqrt(np.clip(change, 1 / _LARGEST_CHANGE, _LARGEST_CHANGE)))

    def lean(self, lag: float) -> None:
        """Lengthen the primal steps and shorten the dual ones if `lag` is large, and the reverse if small.

        `lag` is the optimality residual over the rest of the certificate. Longer primal steps lower it.
        """
        if math.isfinite(lag):
            factor = np.clip((lag / _BEST_LAG) ** _LEAN_POWER, 1 / _LARGEST_LEAN, _LARGEST_LEAN)
            self._scale(np.where(self._is_primal, factor, 1))
