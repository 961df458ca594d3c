"""Tables of first arrivals, inverted by tomoreg and by pyGIMLi.

PYGIMLI_PYTHON names a Python that has pyGIMLi, if this one does not. PYGIMLI_CACHE names a folder that
keeps pyGIMLi's results between runs.
"""

import importlib.util
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.interpolate import griddata
from scipy.ndimage import distance_transform_edt, map_coordinates

from benchmarks.data import DATA
from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.error_estimate import estimated_errors
from tomoreg.fitting.estimate import Estimate
from tomoreg.fitting.rules import Rule
from tomoreg.fitting.tuning import tune
from tomoreg.folds import assign_folds, typical_size, unordered_pairs
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.physics.bent.physics import BentRays
from tomoreg.physics.bent.reading import site_geometry
from tomoreg.physics.bent.site import Site, survey_site
from tomoreg.physics.parameterization import Observations
from tomoreg.readers.tables.picks import read_measured

FOLDS = 5

_MISSING_ERROR = 1e-3  # s, for picks that state no error. Being uniform, it only rescales pyGIMLi's lam
_LAMS = 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000
_FIRST_LAM = _LAMS.index(10)
_Z_WEIGHT = 0.2  # pyGIMLi's default
_BEST_ON_SYNTHETIC = 300, 0.5  # its lam and zWeight, tuned against the true model


def has_peer() -> bool:
    return "PYGIMLI_PYTHON" in os.environ or importlib.util.find_spec("pygimli") is not None


def bent_rays(site: Site) -> BentRays:
    facts = {"plane": site.plane and asdict(site.plane), "notes": [], "warnings": []}
    return BentRays(site_geometry(site, facts).dataset(), site.grid)


def _solver(method: str) -> Solver:
    return Solver(make_method(method), None, 1e-3)


@dataclass(frozen=True)
class Line:
    name: str
    source: np.ndarray
    receiver: np.ndarray
    picks: Observations

    @classmethod
    def read(cls, name: str) -> "Line":
        table = read_measured({}, {"path": str(DATA / f"{name}.sgt"), "rays": "bent"})
        picks = Observations(np.arange(len(table.time)), table.time, table.error)
        return cls(name, table.source, table.receiver, picks)

    @property
    def fold(self) -> np.ndarray:
        return assign_folds(unordered_pairs(self.source, self.receiver), FOLDS)

    @property
    def _errors(self) -> np.ndarray:
        return np.full(len(self.picks), _MISSING_ERROR) if self.picks.errors is None else self.picks.errors

    def physics(self) -> BentRays:
        return bent_rays(survey_site(self.source, self.receiver, elevation=True))

    def rms(self, predicted: np.ndarray) -> float:
        """In ms."""
        return 1e3 * float(np.sqrt(np.mean((predicted - self.picks.values) ** 2)))

    def invert(self, method: str) -> tuple[float, Estimate]:
        """The CPU seconds from the picks to χ²/N = 1, once the compiled code is loaded."""
        Inversion(self.physics(), self.picks[self.picks.rows % 10 == 0], _solver(method)).fit(1.5)
        started = time.process_time()
        estimate = Inversion(self.physics(), self.picks, _solver(method)).fit(1.0)
        assert estimate.fit.reached, estimate.fit.message
        return time.process_time() - started, estimate

    def with_triggers(self, method: str, size: float, seed: int, statics: str) -> tuple[float, float]:
        """The errors of the model and of the statics, with a random delay of this size on each shot."""
        physics = self.physics()
        shots = physics.sensors("source")
        delays = size * np.random.default_rng(seed).standard_normal(len(shots))
        picks = replace(self.picks, values=self.picks.values + shots.incidence @ delays)
        errors_of = partial(estimated_errors, statics=statics)
        estimate = Inversion(physics, picks, _solver(method), errors_of=errors_of).fit(1.0)
        missed = estimate.statics.get("source", 0) - delays
        return self.model_error(estimate.velocity), typical_size(missed, robust=False)

    def model_error(self, velocity: np.ndarray) -> float:
        """‖s − s_true‖ / ‖s_true‖ where the true rays pass, with s interpolated to the truth's pixels."""
        truth, grid = np.load(DATA / f"{self.name}_true.npz"), self.physics().grid
        nearest = distance_transform_edt(
            np.isnan(velocity[:, 0]), return_distances=False, return_indices=True
        )
        x, z = (
            (truth[name] - grid.centres(axis)[0]) / grid.step[axis] for name, axis in (("x", 0), ("z", 2))
        )
        pixels = np.meshgrid(x, z, indexing="ij")
        found = map_coordinates(1 / velocity[:, 0][tuple(nearest)], pixels, order=1, mode="nearest")
        true = 1 / truth["velocity"][truth["mask"]]
        return float(np.linalg.norm(found[truth["mask"]] - true) / np.linalg.norm(true))

    def held_out_rms(self, method: str) -> float:
        def misfit(picks: Observations, predicted: np.ndarray) -> float:
            return typical_size(
                (picks.values - predicted[picks.rows]) / self._errors[picks.rows], robust=False
            )

        begin = partial(Inversion, self.physics(), solver=_solver(method), errors_of=estimated_errors)
        result = tune(begin, misfit, self.picks, self.fold, Rule("cross-validation"))
        return self.rms(result.chosen.held_out)

    def _peer(self, label: str, held_out: np.ndarray, *settings: float) -> dict[str, np.ndarray]:
        with tempfile.TemporaryDirectory() as folder:
            given = Path(folder) / "picks.npz"
            result = Path(os.environ.get("PYGIMLI_CACHE", folder)) / f"{self.name}-{label}.npz"
            if not result.exists():
                times = {"time": self.picks.values, "error": self._errors}
                np.savez(given, source=self.source, receiver=self.receiver, held_out=held_out, **times)
                python, script = (
                    os.environ.get("PYGIMLI_PYTHON", sys.executable),
                    Path(__file__).parent / "peer.py",
                )
                subprocess.run(
                    [python, script, given, result, *map(str, settings)], check=True, capture_output=True
                )
            return dict(np.load(result))

    def peer_invert(self) -> dict[str, np.ndarray]:
        return self._peer("whole", np.zeros(len(self.picks), bool), *_BEST_ON_SYNTHETIC, 1)

    def peer_at(self, points: np.ndarray, lam: float, z_weight: float) -> np.ndarray:
        """pyGIMLi's velocity at (n, 2) points, interpolated between the centres of its cells."""
        run = self._peer(f"lam{lam:g}-z{z_weight:g}", np.zeros(len(self.picks), bool), lam, z_weight, 1)
        inside, nearest = (
            griddata(run["centres"], np.log(run["velocity"]), points, how) for how in ("linear", "nearest")
        )
        return np.exp(np.where(np.isnan(inside), nearest, inside))

    def peer_held_out_rms(self) -> tuple[float, float]:
        """pyGIMLi's least held-out RMS in ms and its lam, found by stepping downhill through `_LAMS`."""

        def score(index: int) -> float:
            lam, fold = _LAMS[index], self.fold
            runs = [self._peer(f"fold{k}-lam{lam:g}", fold == k, lam, _Z_WEIGHT, 0) for k in range(FOLDS)]
            return self.rms(np.choose(fold, [run["predicted"] for run in runs]))

        scores = {_FIRST_LAM: score(_FIRST_LAM)}
        while True:
            best = min(scores, key=scores.__getitem__)
            untried = [n for n in (best + 1, best - 1) if n not in scores and 0 <= n < len(_LAMS)]
            if not untried:
                return scores[best], _LAMS[best]
            scores[untried[0]] = score(untried[0])
