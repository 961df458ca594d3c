"""How a study's synthetic data are made: its settings checked against the survey, and what the rules ask."""

from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from tomoreg.config.models import TrueModel
from tomoreg.config.schema import Config
from tomoreg.digests import array_digest
from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.own_files import watched_files
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Settings, Setup
from tomoreg.physics.given_data import read_given
from tomoreg.stages.own_simulation import load_simulation


class SimulationPlan:
    def __init__(
        self, config: Config, physics: type[Physics], survey: Settings, setup: Setup, used: Iterable[str]
    ) -> None:
        self._config, self._physics, self._survey, self._setup = config, physics, survey, setup
        own = config.simulation
        models = {name: model for name in used if isinstance(model := config.models[name], TrueModel)}
        self.given = {name: model.data.model_dump() for name, model in models.items() if model.data}
        self.refine, self.notices = own.refine if models else 1, list[str]()
        self.files: list[Path] = []  # the user's own, with its modules and its data
        # A param of the rule `data`. It is None at the defaults, to match stores that do not record it.
        is_default = not own.model_dump(exclude={"refine"}, exclude_defaults=True)
        self.settings = None if is_default else own.model_dump(exclude={"refine", "file"})
        self.contents = {name: self._checked_digest(name) for name in self.given}
        if not models:
            self.notices += ["No effect on measured data: simulation."] * (own != type(own)())
            return
        if own.refine > 1 and not physics.can_refine:
            raise InputError(
                "simulation.refine: a matrix holds for its own cells only. Remove the key, and give the "
                "model `data` that were computed on a finer grid."
            )
        if own.shared:
            self._check_sharing(own.shared_by)
        if own.file:
            load_simulation(file := Path(own.file))
            self.files = watched_files(file)

    def has_other_operator(self, model: str) -> bool:
        """Whether this true model's data come from a finer grid or from another program."""
        return self.refine > 1 or model in self.given

    def check_finer_operator(self) -> None:
        """A user's operator file has to give the same rows on the finer grid."""
        if self.refine > 1 and self._setup.files and self._fine_rows != self._setup.rows:
            raise InputError(
                f"simulation.refine: {self._survey['path']} gives {self._fine_rows} rows on the finer grid, "
                f"and {self._setup.rows} on the inversion's. Make it predict the same data on any grid, or "
                "remove the key."
            )

    @cached_property
    def _fine_rows(self) -> int:
        grid = self._config.grid
        try:
            shape = Grid(tuple(grid.shape)).refined(self.refine).shape
            return self._physics.setup(self._survey, shape, grid.box).rows
        except InputError as error:
            raise InputError(f"simulation.refine: on the finer grid, {error}") from None

    @cached_property
    def _on_survey(self) -> Physics:
        """The physics on the survey. Without a table, only its number of rows is known before any job."""
        if self._setup.geometry:
            return self._physics(self._setup.geometry.dataset(), self._setup.grid)
        import xarray as xr  # slow to import

        rows: dict[str, Any] = {"datum": range(self._setup.rows)}
        return self._physics(xr.Dataset(coords=rows), self._setup.grid)

    def _check_sharing(self, kind: str) -> None:
        setup = self._setup
        if not (self._physics.tables or setup.is_symmetric):
            raise InputError(
                f"simulation.shared: the rows of this survey have no {kind}s to share their noise. Remove "
                "the key, or draw such noise with `simulation.file`."
            )
        is_alone = setup.pairs == setup.rows
        if setup.geometry:
            is_alone = self._on_survey.groups(kind).sum(axis=0).max() == 1
        if is_alone:
            self.notices.append(f"No effect, since each {kind} has one datum: simulation.shared.")

    def _checked_digest(self, name: str) -> str:
        """Check the data that another program computed for this model, and return their digest."""
        config, key = self._config, f"models.{name}.data"
        for source in (source for source in config.vary if source != "noise"):
            raise InputError(f"{key}: these data are for a single {source}. Remove `{source}` from `vary`.")
        given = read_given(name, self.given[name], self._on_survey, self._survey)
        self.notices += given.warnings
        if not self.given[name]["add_noise"]:
            if len(config.noise) > 1:
                raise InputError(
                    f"{key}: `add_noise: false` rules out several noise levels. Give one `noise`."
                )
            if given.errors is None and config.simulation.target == "noise":
                raise InputError(
                    f"simulation.target: {self.given[name]['path']} states no errors and gets no noise, so "
                    "there is no noise level to aim at. Add a column of errors, or set `target: total`."
                )
        return array_digest(given.values, given.errors)
