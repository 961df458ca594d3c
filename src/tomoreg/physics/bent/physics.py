"""First arrivals along bent rays. Velocities are arrays on the grid, whose air is not read."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.ndimage import distance_transform_edt

from tomoreg.errors import InputError, nearest
from tomoreg.physics.base import Physics
from tomoreg.physics.bent.arrivals import FirstArrivals
from tomoreg.physics.bent.lattice import Lattice
from tomoreg.physics.bent.mesh import Mesh
from tomoreg.physics.bent.parameterization import NEGLIGIBLE, LogSlowness
from tomoreg.physics.bent.paths import ray_paths
from tomoreg.physics.bent.reading import read_site, site_geometry
from tomoreg.physics.bent.site import Site
from tomoreg.physics.bent.start import Start, far_velocity, fitted_start
from tomoreg.physics.geometry import Box, Geometry, Settings, Setup, Shape
from tomoreg.physics.parameterization import FITTED_STARTS, Observations
from tomoreg.physics.points import Point
from tomoreg.physics.table_data import TableData
from tomoreg.readers.tables.moveout import contradiction

if TYPE_CHECKING:
    import xarray as xr

_DECADES_OFF = 1.3  # a factor of 20: more than a poor guess of the velocity, and less than a wrong unit
_ABOVE_THE_GROUND = 0.5  # cells: a point that is no higher counts as on the ground
_GRAZING = 0.1  # a warning is given if this share of the rays spend this share of their time on the floor
_VERTICAL_WEIGHTS = {"surface": 0.25, "mixed": 0.5, "cross-hole": 1.0, "plan": 1.0}


class BentRays(Physics):
    name = "bent rays"
    keys = (
        f"{Physics.keys} survey.layout survey.ground survey.cell inversion.start inversion.bounds "
        "inversion.vertical_weight"
    )
    is_linear = False
    refusal_of_holes = (
        "where bent rays pass depends on the model, so no hole can be cut beforehand. "
        "Use the coverage `full`, and remove the rows from the table."
    )
    measured_figures = Physics.measured_figures.replace("recovery", "rays recovery")
    remark = "first arrivals; straight rays need `wavelengths`"

    @classmethod
    def geometry(cls, survey: Settings, shape: Shape, box: Box) -> Geometry:
        return site_geometry(*read_site(survey, shape, box))

    @classmethod
    def cells_per_row(cls, geometry: Geometry) -> float:
        """Fast marching spreads a ray's sensitivity sideways, over more cells than the ray crosses."""
        grid = geometry.grid
        return 0.1 * grid.size if 1 in grid.shape else 1.5 * grid.size ** (2 / 3)

    @classmethod
    def check(cls, config: Settings, setup: Setup, tables: Mapping[str, TableData]) -> None:
        """The starting model and the bounds have to be in the unit of the picks."""
        super().check(config, setup, tables)
        assert setup.geometry is not None
        start, (lowest, highest) = config["inversion"]["start"], config["inversion"]["bounds"]
        if isinstance(start, str) and start not in FITTED_STARTS and not Path(start).exists():
            raise InputError(
                f"inversion.start: there is no file '{start}'. Give a velocity, a file's path or a name. "
                + nearest(start, FITTED_STARTS)
            )
        typical = None
        if start not in FITTED_STARTS:
            typical = np.median(cls(setup.geometry.dataset(), setup.grid)._given(start))
        for table in tables.values():
            apparent = np.median(setup.geometry.survey.length[table.survey_row] / table.values)
            is_off = typical and abs(np.log10(typical / apparent)) > _DECADES_OFF
            if is_off or (highest or np.inf) < apparent or (lowest or 0) > apparent * 10**_DECADES_OFF:
                unit = table.facts["velocity_unit"] or "the table's length over its time"
                raise InputError(
                    f"inversion.{'start' if is_off else 'bounds'}: it cannot fit the picks, whose apparent "
                    f"velocity is typically {apparent:.4g}. Give velocities of that size, in {unit}."
                )

    @classmethod
    def example_settings(cls, geometry: Geometry) -> str:
        return (
            "# Further methods: `matern` tunes itself, and `layers` gives the depth to bedrock.\n"
            "# The cells are chosen from the sensors; `cell` under `survey` sets their width.\n"
            "# inversion:\n"
            "#   start: auto # gradient, constant, a velocity, or a 1D table or model file\n"
            "#   bounds: [null, null] # the lowest and the highest velocity"
        )

    @classmethod
    def place(cls, values: Sequence[float], setup: Setup) -> Point:
        assert setup.geometry is not None
        point, site = super().place(values, setup), Site.of(setup.geometry.dataset(), setup.grid)
        position, allowance = np.array([point.position]), _ABOVE_THE_GROUND * np.array(site.grid.spacing)
        if site.outline and site.outline.depth(position)[0] < -allowance[0]:
            raise InputError("it lies outside the outline of the sensors. Give a point among them.")
        if site.ground and site.ground.depth(position)[0] < -allowance[2]:
            height, meaning = (
                site.ground.height(position[:, :2])[0],
                "an elevation" if site.ground.down < 0 else "a depth",
            )
            raise InputError(
                f"it lies in the air, since z is {meaning} and the ground there is at z = {height:z.7g}. "
                "Give a point below the ground."
            )
        return point

    @cached_property
    def site(self) -> Site:
        return Site.of(self.store, self.grid)

    @cached_property
    def arrivals(self) -> FirstArrivals:
        site = self.site
        return FirstArrivals(
            Lattice(site.grid, site.outline or site.ground, site.refinement), site.source, site.receiver
        )

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh(self.site, self.settings.get("vertical_weight") or _VERTICAL_WEIGHTS[self.site.layout])

    @property
    def depth(self) -> np.ndarray:
        return np.where(self.site.in_ground, np.maximum(self.site.depth, 0), self.site.depth)

    @property
    def surface(self) -> np.ndarray | None:
        return self.site.surface

    def _given(self, start: float | str) -> np.ndarray:
        from tomoreg.physics.given_velocity import velocity_from

        return velocity_from(start, self)

    def _filled(self, velocity: np.ndarray) -> np.ndarray:
        """The air takes the velocity of the ground below it, or in plan that of the nearest ground."""
        if self.site.outline:
            ground = distance_transform_edt(~self.site.in_ground, return_distances=False, return_indices=True)
            return np.asarray(velocity, float)[tuple(ground)]
        layers = np.maximum(np.arange(self.grid.shape[2]), self.site.in_ground.argmax(axis=2)[:, :, None])
        return np.take_along_axis(np.asarray(velocity, float), layers, axis=2)

    def parameterize(self, data: Observations, start: np.ndarray | None) -> LogSlowness:
        setting = self.settings.get("start", "auto")
        if start is None and setting in FITTED_STARTS:
            chosen = fitted_start(self.site, data, setting)
        else:
            chosen = Start(self._given(setting) if start is None else self._filled(start), "the given model")
        bounds = self.settings.get("bounds", (None, None))
        return LogSlowness(self.site, self.arrivals, self._mesh, chosen, bounds)

    def predict(self, velocity: np.ndarray) -> np.ndarray:
        return self.arrivals.times(1 / self._filled(velocity))

    def sensitivity(self, velocity: np.ndarray, rows: np.ndarray) -> sparse.csr_array:
        velocity = self._filled(velocity)
        times = self.arrivals.sensitivities(1 / velocity, rows, NEGLIGIBLE)
        times.data *= velocity.ravel()[times.indices]
        return times

    def coverage(self, velocity: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return np.maximum(
            self.sensitivity(velocity, rows).sum(axis=0, dtype=float).reshape(self.grid.shape), 0
        )

    def apparent_velocities(self, data: Observations) -> tuple[float, float]:
        """A head wave's velocity shows in the slope of its times, and is far above offset over time."""
        slowest, fastest = super().apparent_velocities(data)
        if not self.site.has_diving_waves:
            return slowest, fastest
        return slowest, max(fastest, far_velocity(self.lengths[data.rows], data.values))

    def objection(self, run: "xr.Dataset") -> str:
        return contradiction(self.lengths, self.store["observed"].values)

    def doubts(self, velocity: np.ndarray) -> list[str]:
        if self.site.layout == "plan":
            return []
        time_in_cells = self.arrivals.sensitivities(1 / self._filled(velocity), self.rows, NEGLIGIBLE)
        lowest = np.zeros(self.grid.shape, np.float32)
        lowest[:, :, -1] = 1
        share = np.mean(time_in_cells @ lowest.ravel() > _GRAZING * time_in_cells.sum(axis=1))
        warning = f"{share:.0%} of the rays run along the grid's floor. Give a deeper grid.box."
        return [warning] if share > _GRAZING else []

    def rays(self, velocity: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
        rays = ray_paths(self.arrivals, 1 / self._filled(velocity), rows)
        if ground := self.site.ground:
            depths = np.split(ground.depth(np.vstack(rays)), np.cumsum([len(ray) for ray in rays]))
            for ray, depth in zip(rays, depths, strict=False):
                ray[:, 2] -= ground.down * np.minimum(depth, 0)
        return rays
