"""What each rule needs in memory and time, and the limits of a study's size.

The coefficients are about twice what was measured (docs/results/performance.md).
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from tomoreg.config.measured import Measured
from tomoreg.config.models import FileModel
from tomoreg.config.schema import MAX_JOBS, Config, too_many_jobs
from tomoreg.errors import InputError
from tomoreg.folds import FOLDS
from tomoreg.forward.symmetry import ORDER
from tomoreg.gaussian.regression import MOST_DENSE_ENTRIES
from tomoreg.methods.bayesian import BayesianMethod
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Setup
from tomoreg.readers.volumes.read import volume_bytes
from tomoreg.study.cells import Cell

MAX_VOXELS = 512**3
MAX_DATA = 20_000_000
MAX_MEMORY_MB = 512_000

_PYTHON_MB = 600
_ESTIMATE_MB = 300  # for the dense algebra that estimates the noise and the statics
_GAUSSIAN_BYTES = 20  # for each entry of A, in the exact algebra of `matern`, `layers` and the ensemble
# Most eigenvector entries under `spectrum: auto`: 1500 base rows of a symmetric survey, or else 5000 data.
_SPECTRUM_VALUES = {True: 1.1e8, False: 2.5e7}
_SPECTRUM_FLOPS = 3e13
_MOST_THREADS = 8  # beyond which a step waits on memory
# The work of a search for μ or for k, in whole runs or in converged steps. The most sets a job's time limit,
# and the usual its share of the cores.
_MOST_RUNS, _MOST_CONVERGED_STEPS = {"mu": 8, "k": 20}, {"mu": 8000, "k": 20_000}
_USUAL_RUNS, _USUAL_CONVERGED_STEPS = {"mu": 1.2, "k": 1.8}, {"mu": 200, "k": 5000}
_USUAL_SEARCH_STEPS = 300  # besides those runs
_CROSS_VALIDATION_SOLVES = 30
# The cost of each tuning rule, relative to one inversion under the discrepancy principle.
_SOLVES = {"discrepancy": 1, "parameter": 1, "gcv": 6, "cross-validation": 20, "l-curve": 12, "best": 8}
_CURVE_VOLUMES = 100  # for the models of a curve, and the copies made in storing them
_GAUSS_NEWTON_STEPS = 10
_MAP_SECONDS = 1  # to read and draw the run of one further period
_ON_THE_FINE_GRID = ("true_model", "fine_operator", "clean_data")  # the rules that `refine` enlarges
# The cost of a step with each wavelet or penalty, relative to one of `l2` or `tv`.
_STEP_COSTS = {"dt": 2.0, "curvelet": 8.0, "level-set": 2.0, "matern": 1.0, "layers": 3.0}
_SPIKE_STEPS = 2000  # the most in a converged solve of a point-spread function


def _kind_of_search(cell: Cell) -> str:
    """A method that needs no search is costed as one for μ, to be safe."""
    return "k" if cell.solver.method.parameter_name == "k" else "mu"


def _step_cost(cell: Cell) -> float:
    return _STEP_COSTS.get(cell.recipe["wavelet"] or cell.recipe["penalty"], 1)


def _rows_of_periods(setup: Setup) -> np.ndarray:
    """The number of rows at each period. An inversion uses the rows of one period."""
    if setup.geometry is None or "period" not in setup.geometry.variables:
        return np.ones(1)
    return np.unique(setup.geometry.variables["period"][1], return_counts=True)[1]


class Costs:
    def __init__(self, config: Config, physics: type[Physics], setup: Setup, cells: Sequence[Cell]) -> None:
        self._config, self._physics, self._setup = config, physics, setup
        self._cell_count = len({(cell.model, cell.coverage, cell.name) for cell in cells})
        self._voxels, self._runs = setup.grid.size, sum(len(cell.seeds) for cell in cells)
        self._has_bayesian = any(isinstance(cell.solver.method, BayesianMethod) for cell in cells)
        refine = 1 if all(cell.measured for cell in cells) else config.simulation.refine
        self._parts = setup.grid.refined(refine).size // self._voxels  # fine voxels in each voxel
        rows, values = min(setup.rows, 10**30), min(setup.stored_values, 1e30)
        self._operator_mb = values * (9 if setup.is_symmetric else 8) / 1e6
        counts = _rows_of_periods(setup)
        self._share, self._further_maps = counts.max() / counts.sum(), len(cells) * (len(counts) - 1)
        self._step_seconds = (
            self._share * values * (3e-9 if setup.is_symmetric else 4e-9) + self._voxels * 2e-7
        )
        self._spectrum_values = rows**2 / (ORDER if setup.is_symmetric else 1)
        self._spectrum_flops = rows**2 * self._voxels / (900 if setup.is_symmetric else 1)
        affordable = (
            self._spectrum_values <= _SPECTRUM_VALUES[setup.is_symmetric]
            and self._spectrum_flops <= _SPECTRUM_FLOPS
        )
        wanted = affordable if config.spectrum == "auto" else bool(config.spectrum)
        self.has_spectrum = wanted and physics.stores_operator and setup.has_entries
        self._refuse_past_limits(cells)

    def _refuse_past_limits(self, cells: Sequence[Cell]) -> None:
        rules = ["operator", "invert", *(["spectrum"] if self.has_spectrum else [])]
        memory = max(self.memory_mb(rule) for rule in rules)
        need = f"a job would need about {memory / 1000:,.0f} GB of memory"
        if self._voxels > MAX_VOXELS:
            raise InputError(
                f"grid.shape: {self._voxels:,} voxels are past the limit of 512³; {need}. Use a coarser grid."
            )
        if self._setup.rows > MAX_DATA:
            raise InputError(
                f"survey: {self._setup.rows:,} data are past the limit of {MAX_DATA:,}; {need}. "
                "Use fewer pairs or wavelengths."
            )
        if memory > MAX_MEMORY_MB:
            fix = "Use a coarser grid or fewer data" + (", or `spectrum: false`" if self.has_spectrum else "")
            raise InputError(
                f"grid.shape and survey: {need}, past the limit of {MAX_MEMORY_MB // 1000} GB. {fix}."
            )
        fine_memory, fine_voxels = max(map(self.memory_mb, _ON_THE_FINE_GRID)), self._parts * self._voxels
        if self._parts > 1 and (fine_voxels > MAX_VOXELS or fine_memory > MAX_MEMORY_MB):
            raise InputError(
                f"simulation.refine: on {fine_voxels:,} voxels a job would need about "
                f"{fine_memory / 1000:,.0f} GB of memory, and the limits are 512³ voxels and "
                f"{MAX_MEMORY_MB // 1000} GB. Refine less."
            )
        draws = {(cell.model, cell.coverage, cell.noise): len(cell.seeds) for cell in cells}
        if (jobs := self._runs + sum(draws.values())) > MAX_JOBS:
            raise InputError(f"seeds: {too_many_jobs(jobs)}.")

    def memory_mb(self, rule: str, wildcards: Mapping[str, str] | None = None) -> int:
        volume, operator = self._voxels * 4 / 1e6, self._operator_mb
        fine_model = 4 * volume * (self._parts - 1)  # any job that reads a true model holds it
        if rule in _ON_THE_FINE_GRID:  # a row has at most as many more entries as the grid has more voxels
            volume, operator = self._parts * volume, operator * (1 if rule == "true_model" else self._parts)
        spectrum = self._spectrum_values * 4 / 1e6
        operator *= self._share if rule in ("invert", "ensemble") else 1
        solver = 300 * volume + (2 * spectrum if self.has_spectrum else 0)
        inversion = 2.5 * operator + solver
        model = self._config.models.get((wildcards or {}).get("model", ""))
        file = volume_bytes(model.path) / 1e6 if rule == "true_model" and isinstance(model, FileModel) else 0
        folds = 5 * operator + 12 * min(spectrum, 150) + _ESTIMATE_MB if isinstance(model, Measured) else 0
        if (wildcards or {}).get(
            "tuning"
        ) == "tuning/cross-validation/":  # each fold keeps its solver's state
            folds += FOLDS * solver
        gaussian = _GAUSSIAN_BYTES * min(self._setup.rows * self._voxels, MOST_DENSE_ENTRIES) / 1e6
        inversion += gaussian if self._has_bayesian or rule == "ensemble" else 0
        largest_experiment = min(self._cell_count, 30)
        megabytes = {
            "operator": 3 * operator + 30 * volume,
            "spectrum": 2 * operator + 12 * spectrum + 400,
            "coverage": 4 * operator + 20 * volume,
            "true_model": file + (60 * volume if self._physics.stores_operator else inversion),
            "clean_data": 2.5 * operator + (20 if self._physics.stores_operator else 300) * volume,
            "data": 2.5 * operator,
            "invert": inversion + folds,
            "ensemble": inversion + max(folds, _ESTIMATE_MB),
            "point_spread": inversion + folds + 8 * len(self._config.point_spread) * volume,
            "curve": inversion + _CURVE_VOLUMES * volume,
            "best": _CURVE_VOLUMES * volume,
            "figures": 600 + (60 + 10 * (largest_experiment + self._further_maps)) * volume,
            "report": 600 + (20 + 4 * largest_experiment + 10 * self._further_maps) * volume,
        }.get(rule.removeprefix("fine_"), 60 * volume) + fine_model
        return _PYTHON_MB + math.ceil(megabytes + min(self._setup.rows, 10**30) * 4e-4 + self._runs * 0.01)

    def _seconds(self, cell: Cell, steps: float) -> float:
        solves = _SOLVES[cell.rule.kind]
        if cell.measured:  # each fold applies the rule, and the discrepancy may give way to cross-validation
            is_per_fold = cell.rule.kind in ("gcv", "l-curve")
            solves = (FOLDS + 1) * solves if is_per_fold else _CROSS_VALIDATION_SOLVES
        solves *= 1 if self._physics.is_linear else _GAUSS_NEWTON_STEPS
        return solves * steps * self._step_seconds * _step_cost(cell)

    def usual_seconds(self, cell: Cell) -> float:
        kind, count = _kind_of_search(cell), cell.solver.iterations
        if count is None:
            return self._seconds(cell, _USUAL_CONVERGED_STEPS[kind])
        return self._seconds(cell, _USUAL_RUNS[kind] * count + min(3 * count, _USUAL_SEARCH_STEPS))

    def _most_seconds(self, cell: Cell) -> float:
        kind, count = _kind_of_search(cell), cell.solver.iterations
        return self._seconds(cell, _MOST_RUNS[kind] * count if count else _MOST_CONVERGED_STEPS[kind])

    def threads(self, cell: Cell, cores: int, waiting_seconds: float) -> int:
        """An inversion's share of the cores is its share of the waiting work, so that all end together."""
        if self._config.threads:
            return self._config.threads
        return max(1, min(int(cores * self.usual_seconds(cell) / waiting_seconds), cores, _MOST_THREADS))

    def minutes(self, rule: str, cell: Cell | None = None) -> int:
        """The time limit of a job. `cell` is given for an inversion and for its point-spread functions."""
        if cell:
            seconds = self._most_seconds(cell)
            if rule == "point_spread":
                solves, steps = len(self._config.point_spread) + 2, cell.solver.iterations or _SPIKE_STEPS
                seconds += solves * steps * self._step_seconds * _step_cost(cell)
        else:
            linearizations = 1 if self._physics.is_linear else _GAUSS_NEWTON_STEPS
            seconds = {
                "operator": self._setup.stored_values * 5e-7,
                "fine_operator": self._setup.stored_values * 5e-7,
                "ensemble": linearizations * _MOST_CONVERGED_STEPS["mu"] * self._step_seconds,
                "clean_data": 400 * self._step_seconds,
                "spectrum": self._spectrum_flops / 1e10 + self._spectrum_values**1.5 / 2e9,
                "coverage": 400 * self._step_seconds,
                "summary": len(self._config.seeds) * (0.2 + self._voxels * 5e-7),
                "tables": self._runs * 0.01,
            }.get(
                rule, self._voxels * 1e-4 * (self._cell_count / 10 if rule in ("figures", "report") else 0.2)
            )
            seconds *= self._parts if rule in _ON_THE_FINE_GRID else 1
            seconds += self._further_maps * _MAP_SECONDS * (rule in ("summary", "figures", "report"))
        return 5 + math.ceil(seconds / 60)
