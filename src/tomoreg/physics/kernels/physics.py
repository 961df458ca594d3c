"""Kernels about the straight rays of a user's table."""

import dataclasses
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tomoreg.errors import InputError
from tomoreg.folds import unordered_pairs
from tomoreg.forward.grid import Grid
from tomoreg.forward.sparse import kernel_matrix
from tomoreg.forward.survey import Survey
from tomoreg.physics.geometry import Box, Geometry, Settings, Shape, require_matching, table_facts
from tomoreg.physics.kernels.limits import kernel_warnings, past_straight_rays
from tomoreg.physics.plane import Plane, fit_plane, levelled
from tomoreg.physics.stored import StoredOperator
from tomoreg.physics.table_data import TableData
from tomoreg.physics.two_coordinates import settle_y
from tomoreg.readers.tables.picks import read_layout
from tomoreg.readers.tables.survey import with_wavelengths

if TYPE_CHECKING:
    import xarray as xr

_KERNEL_DETOUR = 1.15  # wavelengths, at which a kernel has fallen to a thousandth
_SAMPLED_ROWS = 256


class StraightRays(StoredOperator):
    keys = f"{StoredOperator.keys} survey.layout"
    can_refine = True
    remark = "the table has wavelengths; `bent` follows first arrivals instead"

    @classmethod
    def geometry(cls, survey: Settings, shape: Shape, box: Box) -> Geometry:
        picks, layout = settle_y(read_layout(survey), survey, may_guess=False)
        rays, sizes, plane = with_wavelengths(picks, survey), require_matching(shape, box), None
        if is_plan := layout == "plan":
            if len(sizes) != 2:
                raise InputError("grid.shape: a survey in plan needs two sizes, for x and y. Give two.")
            source, receiver = levelled(rays.source, rays.receiver)
            rays = dataclasses.replace(rays, source=source, receiver=receiver)
        elif len(sizes) == 2:
            rays, plane = _section_of(rays, survey["path"], sizes)
        edges, thin = _box_of_kernels(rays), 2 if is_plan else 1
        if len(sizes) == 2:
            sizes.insert(thin, 1)
            box = box and [*box[:thin], edges[thin], *box[thin:]]
        edges = [(min(ends), max(ends)) for ends in box or edges]
        (low, high), ends = np.array(edges).T, (rays.source, rays.receiver)
        if not ((np.maximum(*ends) >= low) & (np.minimum(*ends) <= high)).all(axis=1).any():
            raise InputError(
                f"grid.box: no ray of {survey['path']} crosses it. Give the box in the table's units, or "
                "remove `box`."
            )
        if picks.elevation:
            edges[2] = edges[2][::-1]
        facts = table_facts(picks, survey, plane) | ({"layout": layout} if is_plan else {})
        return Geometry(Grid(tuple(sizes), tuple(edges)), rays, facts)

    @classmethod
    def cells_per_row(cls, geometry: Geometry) -> float:
        """The mean number of voxels that a kernel touches, from a sample of rows and points."""
        rng, grid = np.random.default_rng(0), geometry.grid
        sample = geometry.survey[rng.integers(len(geometry.survey), size=_SAMPLED_ROWS)]
        first, last = np.array(grid.box).T
        points = first + (last - first) * rng.random((_SAMPLED_ROWS, 512, 3))
        thin = np.array(grid.shape) == 1
        points[..., thin] = ((sample.source + sample.receiver) / 2)[:, None, thin]
        path = sum(np.linalg.norm(points - end[:, None], axis=2) for end in (sample.source, sample.receiver))
        inside = (path - sample.length[:, None] < 1.45 * sample.wavelength[:, None]).mean()
        return min(grid.size, float(inside) * grid.size + 4 * max(grid.shape))

    @classmethod
    def read_data(cls, name: str, model: Settings, survey: Settings) -> TableData:
        if len(survey["wavelengths"] or ()) > 1:
            raise InputError(
                "survey.wavelengths: a measured time has one wavelength. Give one, or a wavelength column."
            )
        return super().read_data(name, model, survey)

    @classmethod
    def example_settings(cls, geometry: Geometry) -> str:
        return f"grid: {{shape: {[48, 48] if geometry.facts['planar'] else [32, 32, 32]}}}"

    @classmethod
    def build_operator(cls, store: "xr.Dataset", grid: Grid, survey: Settings) -> "xr.Dataset":
        from tomoreg.stores.datasets import matrix_dataset

        return matrix_dataset(kernel_matrix(grid, Survey.of(store)))

    @cached_property
    def pairs(self) -> np.ndarray:
        """The store numbers a path and its reverse apart. Here both take the number of the first."""
        group = unordered_pairs(self.store["source"].values, self.store["receiver"].values)
        return self.store["pair"].values[np.unique(group, return_index=True)[1]][group]

    def with_background(self, data: "xr.Dataset") -> "xr.Dataset":
        doubts = kernel_warnings(self.operator.matvec(np.ones(self.grid.size)))
        return super().with_background(data).assign_attrs(warnings=data.attrs["warnings"] + doubts)

    def objection(self, run: "xr.Dataset") -> str:
        return past_straight_rays(
            Survey.of(self.store), self.grid, run["model"].values, run["coverage"].values
        )


def _section_of(survey: Survey, path: str, shape: Sequence[int]) -> tuple[Survey, Plane | None]:
    """A survey for a 2D grid. One that already lies along x keeps its coordinates."""
    sensors = np.concatenate([survey.source, survey.receiver])
    if np.ptp(sensors[:, 1]) == 0:
        return survey, None
    plane = fit_plane(sensors)
    if not plane.is_flat:
        raise InputError(
            f"grid.shape: {list(shape)} is 2D, but the points of {path} lie up to "
            f"{plane.stray:.3g} off the nearest vertical plane. Give three sizes."
        )
    ends = {"source": plane.project(survey.source), "receiver": plane.project(survey.receiver)}
    return dataclasses.replace(survey, **ends), plane


def _box_of_kernels(survey: Survey) -> list[tuple[float, float]]:
    points, detour = np.concatenate([survey.source, survey.receiver]), _KERNEL_DETOUR * survey.wavelength
    half_width = float(np.max(np.sqrt(detour * (2 * survey.length + detour)) / 2))
    ranges = zip(points.min(0).tolist(), points.max(0).tolist(), strict=True)
    return [(low - half_width, high + half_width) for low, high in ranges]
