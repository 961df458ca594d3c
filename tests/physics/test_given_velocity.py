import numpy as np
import pandas as pd
import pytest
import xarray as xr
from networks import PLACES, moved, network
from picks import refraction_picks, study_of

from tomoreg.errors import InputError
from tomoreg.physics.given_velocity import velocity_from
from tomoreg.stages.export import velocity_dataset
from tomoreg.stages.true_model import true_velocity_dataset
from tomoreg.stores.datasets import on_grid


def physics_of(study):
    return study.physics(study.setup.geometry.dataset(), study.setup.grid)


@pytest.fixture
def physics(tmp_path):
    return physics_of(study_of(tmp_path, refraction_picks()))


def write_section(path, x, z):
    velocity = 500 + 10 * x[:, None] + 40 * (105 - z)
    xr.Dataset({"vp": (("x", "z"), velocity)}, {"x": x, "z": z}).to_netcdf(path, engine="h5netcdf")
    return str(path)


def test_a_1d_table_follows_the_ground(physics, tmp_path):
    (tmp_path / "start.csv").write_text("depth,velocity\n0,400\n50,2400\n")
    x, _, z = np.ix_(*(physics.grid.centres(axis) for axis in range(3)))
    expected = 400 + 40 * np.maximum(100 + 0.05 * np.clip(x, 0, 48) - z, 0)
    np.testing.assert_allclose(velocity_from(str(tmp_path / "start.csv"), physics), expected)


@pytest.mark.parametrize("order", [1, -1])
def test_a_model_file_is_placed_by_its_coordinates(physics, tmp_path, order):
    path = write_section(tmp_path / "m.nc", np.arange(-20.0, 90), np.arange(60.0, 106, 0.5)[::order])
    x, _, z = np.ix_(*(physics.grid.centres(axis) for axis in range(3)))
    np.testing.assert_allclose(velocity_from(path, physics), 500 + 10 * x + 40 * (105 - z), rtol=1e-3)


@pytest.mark.parametrize("x", [np.linspace(500, 600, 20), np.linspace(0, 0.05, 20)], ids=["aside", "in km"])
def test_a_model_file_elsewhere_is_refused(physics, tmp_path, x):
    with pytest.raises(InputError, match=r"its x runs from .* Give the model the table's coordinates"):
        velocity_from(write_section(tmp_path / "m.nc", x, np.arange(60.0, 106)), physics)


def test_a_file_of_slownesses_is_inverted(physics, tmp_path):
    slowness = xr.DataArray(np.full((2, 2), 1 / 800), {"x": [0, 50], "z": [105, 80]}, attrs={"units": "s/m"})
    slowness.to_dataset(name="model").to_netcdf(tmp_path / "m.nc", engine="h5netcdf")
    np.testing.assert_allclose(velocity_from(str(tmp_path / "m.nc"), physics), 800, rtol=1e-6)


def test_a_runs_own_velocity_file_reads_back(physics, tmp_path):
    site = physics.site
    velocity = np.where(site.depth >= 0, np.random.default_rng(0).uniform(500, 900, site.grid.shape), np.nan)
    run = xr.Dataset(on_grid(velocity=velocity, spread=velocity / 50))
    velocity_dataset(physics, run, xr.Dataset(), "tv").to_netcdf(tmp_path / "v.nc", engine="h5netcdf")
    ground = np.isfinite(velocity)
    np.testing.assert_allclose(velocity_from(str(tmp_path / "v.nc"), physics)[ground], velocity[ground], 1e-4)


def test_a_map_is_placed_across_the_date_line(tmp_path):
    ends = np.hstack([moved(end, PLACES["date line"]) for end in network(8)])
    paths = pd.DataFrame(ends, columns=["lat1", "lon1", "lat2", "lon2"])
    latitude, longitude = np.arange(-50.0, -20), np.arange(160.0, 200)
    values = 3 + 0.01 * latitude[:, None] + 0.002 * longitude
    file = xr.Dataset({"c": (("lat", "lon"), values)}, {"lat": latitude, "lon": longitude})
    file.to_netcdf(tmp_path / "map.nc", engine="h5netcdf")
    study = study_of(tmp_path, paths, models={"site": {"kind": "file", "path": str(tmp_path / "map.nc")}})
    physics, model = physics_of(study), study.config.models["site"].model_dump()
    north, east = physics.map_grid.cell_degrees
    placed = true_velocity_dataset("site", model, physics, study.background)["velocity"][..., 0]
    np.testing.assert_allclose(placed, 3 + 0.01 * north + 0.002 * (east % 360), rtol=1e-4)
