"""Point-spread functions against resolution matrices, and their widths against closed forms."""

import numpy as np
import pytest
import xarray as xr
from picks import crosshole_picks, inverted, refraction_picks, station_paths, study_of
from problems import distance
from simulated import Simulated, on_table

import tomoreg
from tomoreg.fitting.point_spread import extent_of
from tomoreg.fitting.rules import Rule
from tomoreg.forward.grid import Grid
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.stages.invert import invert_data, without_a_result
from tomoreg.stages.point_spread import fields_of, located, point_spread_dataset, width_table
from tomoreg.transforms.differences import Differences


@pytest.fixture(scope="module")
def boreholes(tmp_path_factory):
    """The physics of synthetic data, a point, its cell, and the dense operator."""
    layout = on_table(tmp_path_factory.mktemp("boreholes"), crosshole_picks(4), [10, 12], wavelengths=[2])
    made = Simulated(layout, {"kind": "checkerboard", "block": 3}, point_spread=[[9, 15]])
    physics, grid = made.physics_on(made.study.setup.grid, made.data()), made.study.setup.grid
    nearest = [abs(grid.centres(0) - 9).argmin(), 0, abs(grid.centres(2) - 15).argmin()]
    matrix = physics.operator @ np.eye(grid.size, dtype=np.float32)
    return physics, made.study.points, np.ravel_multi_index(nearest, grid.shape), matrix.astype(float)


@pytest.mark.parametrize(
    ("name", "iterations", "rule"),
    [("l2", "converged", None), ("laplacian", "converged", None), ("l2", 60, Rule("parameter", 0.003).name)],
)
def test_a_linear_method_gives_the_column_of_its_resolution_matrix(boreholes, name, iterations, rule):
    physics, points, cell, matrix = boreholes
    solver, grid = Solver.of(make_method(name), iterations), physics.grid
    run, penalty = invert_data(physics, solver, None, rule), np.eye(grid.size)
    if name == "laplacian":
        laplacian = Differences(grid.shape, grid.spacing).laplacian
        penalty = np.array([laplacian(laplacian(unit.reshape(grid.shape))).ravel() for unit in penalty])
    column = np.linalg.solve(matrix.T @ matrix + run.parameter * penalty, matrix.T @ matrix[:, cell])
    assert distance(fields_of(physics, solver, run, points, None, rule).ravel(), column) < 0.01


class _Backprojection(tomoreg.SelfTuningMethod):
    def choose(self, problem, iterations):
        return tomoreg.Choice(problem.adjoint(problem.data))


def test_a_method_that_tunes_itself_needs_no_parameter(boreholes):
    physics, points, cell, matrix = boreholes
    solver = Solver.of(_Backprojection(), "converged")
    fields = fields_of(physics, solver, invert_data(physics, solver, None), points, None)
    assert distance(fields.ravel(), matrix.T @ matrix[:, cell]) < 1e-3


class _Squares(tomoreg.Method):
    def solve(self, problem, mu, iterations):
        """It returns the squares of the data, so that its response shows the spike's size."""
        model = problem.zeros()
        model.flat[: len(problem.data)] = problem.data**2
        return model


def test_the_spike_raises_chi_squared_by_its_standard_deviation(boreholes):
    physics, points, cell, matrix = boreholes
    run, count = xr.Dataset(attrs={"status": "ok", "parameter": 1.0}), len(matrix)
    response = fields_of(physics, Solver.of(_Squares(), 1), run, points, None).ravel()[:count]
    column = matrix[:, cell]
    size = np.sum(response - 2 * physics.store["observed"].values * column) / (column @ column)
    variance = physics.store.attrs["noise_norm"] ** 2 / count
    assert size**2 * (column @ column) / variance == pytest.approx(np.sqrt(2 * count), rel=0.01)


def test_a_run_with_no_result_or_no_parameter_gives_nan(boreholes):
    physics, points, *_ = boreholes
    solver, failed = Solver.of(make_method("l2"), 10), without_a_result(physics, None, None, "failed", "No.")
    for run in (failed, failed.assign_attrs(status="zero-fits")):
        dataset = point_spread_dataset(physics, points, fields_of(physics, solver, run, points, None))
        assert dataset.drop_vars("position").isnull().all().to_array().all()
    assert width_table(dataset, points).to_csv(index=False).split() == [
        "point,x,z,width_x,width_z,offset",
        "1,9.0,15.0,,,",
    ]


def test_the_widths_of_a_gaussian_and_of_one_that_the_air_cuts():
    grid = Grid((81, 1, 61), ((-40.5, 40.5), (0, 1), (15.25, -15.25)))
    x, _, z = np.ix_(*grid.coords.values())
    bell = np.exp(-((x - 3) ** 2) / (2 * 6**2) - z**2 / (2 * 2**2)) / (2 * np.pi * 6 * 2) * 0.5
    full = np.sqrt(8 * np.log(2)) * np.array([6, np.nan, 2])
    width, offset = extent_of(bell, grid, np.array([0, 0.2, 4]))
    np.testing.assert_allclose([*width, offset], [*full, 5], rtol=0.003)
    cut = extent_of(np.where(z > 1.1, np.nan, bell), grid, np.zeros(3))
    assert cut.width[2] == pytest.approx(full[2] / 2 + 1.25, rel=0.003)
    assert np.isnan([*(nothing := extent_of(0 * bell, grid, np.zeros(3))).width, nothing.offset]).all()


def measured(folder, table, method, survey, points):
    model = {"folds": 2, "checker": 4}
    physics, run = inverted(folder, table, method, survey, model)
    study = study_of(folder, table, survey, model, point_spread=points)
    solver, fitting = Solver.of(make_method(method), "converged"), study.config.models["site"].model_dump()
    dataset = point_spread_dataset(
        physics, study.points, fields_of(physics, solver, run, study.points, fitting)
    )
    return located(physics, dataset, xr.Dataset(), method), run


def test_under_a_slope_a_spike_comes_back_at_its_place_and_one_below_the_rays_does_not(tmp_path):
    found, run = measured(tmp_path, refraction_picks(), "l2", {"cell": 2}, [[25, 96.5], [9, 84]])
    spike = found["point_spread"].sel(point=1)
    assert (spike.isnull().values == run["velocity"].isnull().squeeze().values).all()
    peak = spike[spike.argmax(...)]
    assert (peak.x.item(), peak.z.item()) == pytest.approx((25, 96.5), abs=1.5)
    assert found["point_spread"].sum(["x", "z"]).values == pytest.approx([0.6, 0], abs=0.4)
    assert found["width"].sel(point=2).isnull().all() and found["width"].units == "m"
    assert found.labels == ["x = 25, z = 96.5", "x = 9, z = 84"]


def test_on_a_map_a_point_is_a_longitude_and_a_latitude_and_widths_are_in_km(tmp_path):
    table, stations = station_paths(np.zeros(14))
    latitude, longitude = stations.mean(axis=0)
    found, _ = measured(tmp_path, table, "laplacian", {"cell_km": 60}, [[longitude, latitude]])
    spike = found["point_spread"].sel(point=1)
    peak = spike[spike.argmax(...)]
    assert (peak.longitude.item(), peak.latitude.item()) == pytest.approx((longitude, latitude), abs=0.8)
    across = 60 * (spike.sel(y=peak.y.item()) > peak.item() / 2).sum().item()
    assert found["width"].sel(point=1, axis="x").item() == pytest.approx(across, abs=60)
    assert (spike.dims, spike.grid_mapping, found["width"].units) == (("y", "x"), "crs", "km")
