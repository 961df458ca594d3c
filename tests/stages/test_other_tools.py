"""The files under export/, as GDAL's own programs read them. The runs are made up, so nothing is inverted."""

import json
import shutil
import subprocess
from functools import partial
from importlib.metadata import version
from types import SimpleNamespace

import h5py
import numpy as np
import own_problems
import pandas as pd
import pytest
import xarray as xr
from picks import crosshole_picks, dipping_layer_picks, refraction_picks, station_paths, study_of

from tomoreg.figures.measured.trusted import trusted
from tomoreg.physics.contours import interfaces_of
from tomoreg.physics.given_velocity import velocity_from
from tomoreg.physics.periods import by_period
from tomoreg.stages.coverage import coverage_dataset
from tomoreg.stages.data import measured_data
from tomoreg.stages.export import over_periods, velocity_dataset
from tomoreg.stages.other_tools import AIR, RESOLVED, UNRESOLVED, cell_table, export_dataset
from tomoreg.stages.physics import physics_for
from tomoreg.stores.datasets import image_of, on_grid
from tomoreg.stores.netcdf import write_netcdf

needs_gdal = pytest.mark.skipif(not shutil.which("gdalinfo"), reason="needs GDAL's programs (gdal-bin)")
EAST, NORTH = 500_000, 5_000_000
PATHS = station_paths(np.zeros(8))[0]


def line(east, north):
    """The refraction line, laid out in this direction from (EAST, NORTH)."""
    table = refraction_picks()
    for end in ("source", "receiver"):
        along = table[f"{end}_x [m]"]
        table[f"{end}_x [m]"], table[f"{end}_y [m]"] = EAST + east * along, NORTH + north * along
    return table


def in_depth():
    table = refraction_picks()
    for end in ("source", "receiver"):
        table[f"{end}_depth [m]"] = 110 - table.pop(f"{end}_elevation [m]")
    return table


def own_matrix(folder, quantity, cells=None, **grid):
    own_problems.write_problem(matrix := own_problems.path_lengths(sensors=4))
    pd.DataFrame({quantity: matrix.sum(axis=1)}).to_csv("d.csv", index=False)
    survey = own_problems.MATRIX
    if cells:
        pd.DataFrame(np.argwhere(own_problems.MODEL) + 0.5, columns=cells).to_csv("cells.csv", index=False)
        survey = {"kind": "matrix", "path": "G.npz", "cells": "cells.csv"}
    model = {"kind": "measured", "path": "d.csv", "quantity": quantity}
    return own_problems.study_of(survey, model, **({"grid": grid} if grid else {}))


def table_study(table, survey=None, **sections):
    return partial(study_of, picks=table, survey=survey or {"cell": 4}, **sections)


PLAN = crosshole_picks(7).rename(columns=lambda name: name.replace("_z", "_y"))
# Each survey, and the dimensions of its file.
SURVEYS = {
    "line": (table_study(refraction_picks()), "elevation x"),
    "line in depth": (table_study(in_depth()), "elevation x"),
    "oblique line": (table_study(line(0.6, -0.8)), "elevation distance"),
    "line along x": (table_study(line(1, 0)), "elevation x"),
    "line along y": (table_study(line(0, 1)), "elevation distance"),
    "boreholes": (table_study(crosshole_picks(7), {"cell": 4, "vertical": "depth"}), "elevation x"),
    "straight rays": (
        table_study(crosshole_picks(7), {"wavelengths": [3], "vertical": "depth"}, grid={"shape": [6, 8]}),
        "elevation x",
    ),
    "plan": (table_study(PLAN, {"cell": 4, "layout": "plan"}), "y x"),
    "volume": (table_study(dipping_layer_picks(in_3d=True), {"cell": 8}), "elevation y x"),
    "map": (table_study(PATHS, {"cell_km": 100}), "y x"),
    "periods": (
        table_study(
            pd.concat([PATHS.assign(period=5), PATHS.assign(period=20)]), {"cell_km": 100, "period": "all"}
        ),
        "period y x",
    ),
    "reversed grid": (
        partial(own_matrix, quantity="time", shape=[12, 16], box=[[12, 0], [0, 16]]),
        "elevation x",
    ),
    "residuals on a mesh": (partial(own_matrix, quantity="residual", cells=["x", "depth"]), "elevation x"),
}


def made_up_run(physics, with_ensemble=True, **facts):
    """Its velocity grows along the grid's x and y, and downward. Its left half is resolved."""
    i, j, k = np.indices(physics.grid.shape)
    image = np.where(physics.depth >= 0, 500 + i + 7 * j + 50.0 * k, np.nan)
    fields = {"model": image, "coverage": np.where(i + k > 3, 100, 1e-3) * (i > 0)}
    fields |= {} if physics.is_signed else {"velocity": image}
    fields |= {"uncertainty": image / 1e4, "resolution": i < len(i) / 2} if with_ensemble else {}
    return xr.Dataset(on_grid(**fields), attrs={"velocity_unit": "m/s", "status": "ok"} | facts)


def stages(study):
    if (geometry := study.setup.geometry) is None:
        return own_problems.stages(study)
    operator = study.physics.build_operator(geometry.dataset(), study.setup.grid, study.survey)
    return geometry.dataset(), partial(physics_for, study.physics_name, study.grid, operator)


@pytest.fixture
def exported(tmp_path, monkeypatch):
    """Does what scripts/velocity.py does, for one of the surveys. It writes export.nc or velocity.nc."""
    monkeypatch.chdir(tmp_path)

    def export(name, path=None, **about_the_run):
        study = SURVEYS[name][0](tmp_path)
        survey, physics_of = stages(study)
        coverage = coverage_dataset(physics_of(survey), study.config.coverages["full"].model_dump())
        data = measured_data(*study.tables.values(), survey, coverage["row"].values, physics_of)
        maps, exports = [], []
        for part in by_period(data):
            physics = physics_for(study.physics_name, study.grid, None, part)
            run = made_up_run(physics, **about_the_run)
            maps.append(velocity_dataset(physics, run, coverage, "tv", interfaces_of(physics, run, [600])))
            exports.append(export_dataset(physics, run, coverage, maps[-1]))
        fields = over_periods(maps if path == "velocity.nc" else exports, data)
        if path:
            write_netcdf(path, fields)
        table = pd.concat(cell_table(each, data) for each in exports)
        return SimpleNamespace(physics=physics, run=run, coverage=coverage, fields=fields, table=table)

    return export


def gdal(*command, given=""):
    done = subprocess.run(command, input=given, capture_output=True, text=True, check=True)
    assert all("(period) is not a Time" in warning for warning in done.stderr.splitlines())  # nor is it one
    return done.stdout


def values_at(raster, points):
    """(points, bands)."""
    given = "".join(f"{across} {up}\n" for across, up in points)
    found = gdal("gdallocationinfo", "-valonly", "-geoloc", raster, given=given)
    return np.array(found.split(), float).reshape(len(points), -1)


@needs_gdal
@pytest.mark.parametrize("name", SURVEYS)
def test_gdal_finds_the_cells_in_their_places_with_the_deep_ones_at_the_bottom(exported, name):
    found = exported(name, "export.nc")
    grid, variable = found.physics.grid, "model" if found.physics.is_signed else "velocity"
    raster, is_section = f"NETCDF:export.nc:{variable}", grid.shape[1] == 1
    assert found.fields[variable].dims == tuple(SURVEYS[name][1].split())
    metres = 1000 if found.physics.view == "map" else 1
    upward, sign = (2, -np.sign(grid.step[2])) if is_section else (1, 1)
    across, up = metres * np.array(grid.box[0]), metres * sign * np.array(grid.box[upward])

    info = json.loads(gdal("gdalinfo", "-json", raster))
    corners = [info["cornerCoordinates"][corner] for corner in ("upperLeft", "lowerRight")]
    np.testing.assert_allclose(corners, [[min(across), max(up)], [max(across), min(up)]], atol=1e-3, rtol=0)
    assert ("coordinateSystem" in info) == (found.physics.view == "map")

    points = [(metres * a, metres * sign * b) for a in grid.centres(0) for b in grid.centres(upward)]
    expected = image_of(found.run).reshape(len(points), -1)[:, ::-1]  # a volume's first band is its lowest
    values = values_at(raster, points)
    np.testing.assert_array_equal(values, np.broadcast_to(expected, values.shape))
    assert found.fields[variable].actual_range.tolist() == [np.nanmin(expected), np.nanmax(expected)]


@needs_gdal
def test_gdal_reads_the_mask_of_a_line_whose_z_is_a_depth(exported):
    found = exported("line in depth", "export.nc")
    np.testing.assert_allclose(found.fields["ground"].sel(x=slice(0, 48)).diff("x"), 0.2, rtol=0.1)
    assert found.fields["ground"].interp(x=20) == pytest.approx(-9)
    points = [(1, -8.2), (14, -16), (40, -16)]
    assert values_at("NETCDF:export.nc:mask", points).ravel().tolist() == [AIR, RESOLVED, UNRESOLVED]
    (band,) = json.loads(gdal("gdalinfo", "-json", "NETCDF:export.nc:mask"))["bands"]
    assert band.get("noDataValue") not in (AIR, UNRESOLVED, RESOLVED)


@needs_gdal
def test_gdal_places_the_map_under_velocity_at_its_longitudes_and_latitudes(exported):
    cell = exported("map", "velocity.nc").fields["velocity"][1, 2]
    where = (str(cell[name].item()) for name in ("longitude", "latitude"))
    assert (
        float(gdal("gdallocationinfo", "-valonly", "-wgs84", "NETCDF:velocity.nc:velocity", *where)) == cell
    )


@pytest.mark.parametrize("with_ensemble", [True, False])
@pytest.mark.parametrize("name", ["line", "straight rays", "map", "residuals on a mesh"])
def test_the_mask_resolves_the_cells_that_the_figures_show_in_full_colour(exported, name, with_ensemble):
    found = exported(name, with_ensemble=with_ensemble)
    results = SimpleNamespace(on_data=found.physics, coverage=found.coverage)
    image = image_of(found.run)
    shown = trusted(results, SimpleNamespace(run=found.run, image=image))
    values = found.table["model" if found.physics.is_signed else "velocity"]
    assert 0 < shown.sum() < len(values) == np.isfinite(image).sum()
    assert sorted(values[found.table["mask"] == RESOLVED]) == sorted(image[shown])
    assert found.table["uncertainty"].notna().all() == with_ensemble
    assert ("comment" in found.fields["mask"].attrs) != with_ensemble


def test_the_table_of_an_oblique_line_has_its_eastings_northings_and_depths(exported):
    table = exported("oblique line").table
    assert list(table) == ["x", "y", "distance", "elevation", "depth", "velocity", "uncertainty", "mask"]
    table = table[table["distance"].between(0, 48)]
    along = table["distance"]
    np.testing.assert_allclose(
        table[["x", "y"]], np.outer(along, [0.6, -0.8]) + np.array([EAST, NORTH]), rtol=1e-12
    )
    np.testing.assert_allclose(table["depth"], 100 + 0.05 * along - table["elevation"], atol=1e-4)
    np.testing.assert_allclose(table["uncertainty"], table["velocity"] / 1e4, rtol=1e-6)


def test_a_line_along_x_keeps_its_northing_if_it_has_one(exported):
    assert set(exported("line along x").table["y"]) == {NORTH} and "y" not in exported("line").table


def test_the_table_of_several_maps_has_each_cell_at_each_period(exported):
    found = exported("periods")
    assert list(found.table) == [
        "longitude",
        "latitude",
        "x",
        "y",
        "velocity",
        "uncertainty",
        "mask",
        "period",
    ]
    cells = found.table.set_index(["period", "y", "x"]).to_xarray()
    for name in ("velocity", "mask", "latitude"):
        assert (cells[name] == found.fields[name]).all() and cells[name].size == found.fields["mask"].size


@pytest.mark.parametrize("name", ["line", "periods"])
def test_a_run_with_no_result_keeps_its_ground_and_resolves_nothing(exported, name):
    found = exported(name, status="failed")
    assert found.fields["velocity"].isnull().all() and "actual_range" not in found.fields["velocity"].attrs
    assert set(found.table["mask"]) == {UNRESOLVED}
    assert (found.fields["mask"] == AIR).any() == ("ground" in found.fields) == (name == "line")


@pytest.mark.parametrize(
    ("name", "path"), [("oblique line", "export.nc"), ("periods", "export.nc"), ("map", "velocity.nc")]
)
def test_the_attributes_follow_cf(exported, name, path):
    exported(name, path, no_verdict="χ²/N is 40 – too high")
    file = xr.load_dataset(path)
    said = file["no_verdict"].values[0] if name == "periods" else file.no_verdict
    assert (said, file.tomoreg_version) == ("χ²/N is 40 – too high", version("tomoreg"))
    assert (file.Conventions, file["velocity"].units, file["uncertainty"].units) == ("CF-1.8", "m s-1", "1")
    assert [file[dim].axis for dim in file["velocity"].dims[-2:]] == ["Z" if "line" in name else "Y", "X"]
    assert file["velocity"].actual_range.dtype == file["velocity"].dtype
    for dim in file["velocity"].dims:
        assert file[dim].actual_range.tolist() == [file[dim].min(), file[dim].max()]
    with h5py.File(path) as raw:
        assert not any("_FillValue" in raw[dim].attrs for dim in file["velocity"].coords)
        for node in (raw, *raw.values()):
            assert not any(isinstance(value, str) for value in node.attrs.values())  # that is NC_STRING


def test_a_section_under_velocity_keeps_its_axes_and_its_units(exported):
    exported("line in depth", "velocity.nc")
    section = xr.load_dataset("velocity.nc")
    assert (section["velocity"].dims, section["velocity"].units) == (("x", "z"), "m/s")
    assert (section["z"].positive, section.tomoreg_version) == ("down", version("tomoreg"))
    assert "mask" not in section and "Conventions" not in section.attrs


@pytest.mark.parametrize("name", ["line in depth", "oblique line", "line along x"])
def test_an_exported_file_can_be_a_starting_model(exported, name):
    found = exported(name, "export.nc")
    in_ground = found.physics.depth >= 0
    read = velocity_from("export.nc", found.physics)
    np.testing.assert_allclose(read[in_ground], image_of(found.run)[in_ground], rtol=1e-4)
