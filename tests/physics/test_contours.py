"""Depths to a velocity under a slope, against the closed forms of a linear gradient."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from picks import bent_rays

from tomoreg.physics.bent.site import survey_site
from tomoreg.physics.contours import interfaces_of
from tomoreg.stages.export import interface_table, velocity_dataset
from tomoreg.stores.datasets import on_grid


def sloping(direction=(1, 0), elevation=True, lines=(0,)):
    """Sensors on a ground that rises by 1 in 10 from an elevation of 100."""
    along, across = (own.ravel() for own in np.meshgrid(np.arange(0.0, 61, 4), lines))
    height = (100 + 0.1 * along) * (1 if elevation else -1)
    sensors = np.column_stack([direction[0] * along, direction[1] * along + across, height])
    first, second = np.triu_indices(len(sensors), 1)
    return bent_rays(survey_site(sensors[first], sensors[second], elevation=elevation, cell=4))


def gradient(physics, **fields):
    """500 + 100 × depth, known to 5%."""
    ones = np.where(physics.depth >= 0, 1, np.nan)
    usual = {"velocity": 500 + 100 * physics.depth, "uncertainty": 0.05, "resolution": 1, "coverage": 1}
    fields = {name: ones * own for name, own in (usual | fields).items() if own is not None}
    return xr.Dataset(on_grid(model=ones, **fields), physics.grid.coords)


@pytest.mark.parametrize("layout", [{}, {"elevation": False}, {"lines": (0, 12, 24)}])
def test_the_depth_and_its_interval_in_a_gradient(layout):
    physics = sloping(**layout)
    slow, fast = interfaces_of(physics, gradient(physics), [1300, 400])
    shallowest, deepest = (1300 * np.exp([-0.1, 0.1]) - 500) / 100
    found = np.dstack([fast.depth, fast.shallowest, fast.deepest, fast.uncertainty])
    np.testing.assert_allclose(found / [8, shallowest, deepest, (deepest - shallowest) / 4], 1, rtol=1e-5)
    assert (slow.velocity, fast.velocity) == (400, 1300) and (slow.depth == 0).all()
    table = interface_table(physics, [fast]).query("0 < x < 60")
    table = table.query("0 < y < 24") if "lines" in layout else table
    np.testing.assert_allclose(table["elevation"], 92 + 0.1 * table["x"], rtol=1e-6)


@pytest.mark.parametrize(("field", "value"), [("coverage", 0), ("resolution", 0.1), ("uncertainty", 2)])
def test_a_crossing_that_is_not_covered_or_resolved_or_bounded_leaves_a_gap(field, value):
    physics = sloping()
    run, x = gradient(physics), physics.grid.centres(0)
    run[field].values[(x[:, None, None] > 30) & (physics.depth > 6)] = value
    shallow, deep, unreached = interfaces_of(physics, run, [700, 1900, 9000])
    for own in (deep.depth, deep.uncertainty, deep.shallowest, deep.deepest):
        assert np.isnan(own[x > 42]).all() and np.isfinite(own[x < 30]).all()
    assert np.isfinite(shallow.depth).all() and np.isnan(unreached.depth).all()


def test_without_an_ensemble_there_is_a_depth_and_no_interval():
    physics = sloping()
    (rock,) = interfaces_of(physics, gradient(physics, uncertainty=None, resolution=None), [1300])
    assert rock.depth == pytest.approx(8) and np.isnan([rock.uncertainty, rock.deepest]).all()


def test_a_runs_own_interfaces_come_first_on_the_coordinates_of_an_oblique_line():
    physics = sloping(direction=(0.6, 0.8))
    depth = np.full((1, *physics.grid.shape[:2]), 3.0)
    depth[0, 0] = np.nan
    dims = "interface", "x", "y"
    run = gradient(physics).assign(interface_depth=(dims, depth), interface_uncertainty=(dims, depth / 1.5))
    interfaces = interfaces_of(physics, run, [1300])
    table = interface_table(physics, interfaces).set_index("interface")
    assert list(table) == "x y distance depth uncertainty elevation shallowest deepest velocity".split()  # noqa: SIM905
    own = table.loc[1]
    assert own.iloc[0, 3:].isna().all() and own["velocity"].isna().all()
    assert own.iloc[3][["depth", "uncertainty", "shallowest", "deepest"]].tolist() == [3, 2, 0, 7]
    np.testing.assert_allclose(own["y"], own["x"] * 4 / 3, atol=1e-9)
    section = velocity_dataset(physics, run, xr.Dataset(), "layers", interfaces)
    pd.testing.assert_series_equal(
        section["interface_depth"].to_series(), table.set_index("x", append=True)["depth"], check_names=False
    )
    np.testing.assert_array_equal(section["interface_velocity"], [np.nan, 1300])


def test_a_run_with_no_result_has_no_interface_and_its_table_a_header():
    physics = sloping()
    assert interfaces_of(physics, gradient(physics).assign_attrs(status="failed"), [1300]) == []
    header = "interface,x,depth,uncertainty,elevation,shallowest,deepest,velocity\n"
    assert interface_table(physics, []).to_csv(index=False) == header
