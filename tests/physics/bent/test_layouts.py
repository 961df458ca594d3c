"""Surveys that are easily taken for another kind, with times from closed forms."""

import numpy as np
import pandas as pd
import pytest
from picks import study_of

import tomoreg
from tomoreg.errors import InputError
from tomoreg.physics.bent.physics import BentRays
from tomoreg.physics.bent.site import Site
from tomoreg.physics.parameterization import Observations


def table(sources, receivers, axes=("x", "elevation"), top=1000.0, gradient=1e-6):
    """All paths, in ground whose velocity grows with the distance from the sensors' plane."""
    source, receiver = np.repeat(sources, len(receivers), axis=0), np.tile(receivers, (len(sources), 1))
    offset = np.linalg.norm(source - receiver, axis=1)
    time = 2 / gradient * np.arcsinh(gradient * offset / (2 * top))
    names = [f"{end}_{axis} [m]" for end in ("source", "receiver") for axis in axes]
    columns = dict(zip(names, np.hstack([source, receiver]).T, strict=True))
    return pd.DataFrame(columns | {"time [s]": time, "error [s]": 0.01 * time.mean()})[offset > 0]


def along(first, last, count):
    return np.linspace(first, last, count)


def ring(count=12, radius=0.6):
    angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def level(points, z=1.3):
    return np.column_stack([points, np.full(len(points), z)])


def physics_of(folder, picks):
    setup = study_of(folder, picks).setup
    return BentRays(setup.geometry.dataset(), setup.grid)


def site_of(folder, picks, **survey):
    study = study_of(folder, picks, survey)
    return Site.of(study.setup.geometry.dataset(), study.setup.grid), " ".join(study.notices)


XY, XYZ = ("x", "y"), ("x", "y", "elevation")
FACE = np.array([np.cos(np.radians(65)), np.sin(np.radians(65))])
CLIFF = along((0, 100), (0, 100) + 46 * FACE, 24)
GALLERIES = along((2, 20), (9, 2.5), 8), along((11, 0), (38, 0), 10), along((40, 2.5), (40, 20), 8)
NET = np.stack(np.meshgrid(*[along(-300, 300, 7)] * 2), axis=-1).reshape(-1, 2)


def across_galleries(axes):
    left, bottom, right = (gallery - (0, 20) for gallery in GALLERIES)
    return pd.concat([table(left, np.vstack([bottom, right]), axes), table(bottom, right, axes)])


def test_a_cliff_is_a_surface_whose_start_follows_its_face(tmp_path):
    picks = table(CLIFF[::4], CLIFF, top=800, gradient=80)
    physics, times = physics_of(tmp_path, picks), picks["time [s]"].to_numpy()
    start = physics.parameterize(Observations(physics.rows, times, None), None)
    x, z = np.meshgrid(physics.grid.centres(0), physics.grid.centres(2), indexing="ij")
    inside, velocity = x * FACE[1] - (z - 100) * FACE[0], start.velocity(np.zeros(start.shape))[:, 0]
    assert physics.site.layout == "surface" and np.isnan(velocity[(inside < -0.1) & (z > 100)]).all()
    near = (inside > 0) & (inside < 6) & (z > 105) & (z < 135)
    np.testing.assert_allclose(velocity[near], 800 + 80 * inside[near], rtol=0.01)
    assert np.sqrt(np.mean((start.predict(np.zeros(start.shape)) - times) ** 2)) < 3e-4


def test_leaning_boreholes_are_no_cliffs(tmp_path):
    assert site_of(tmp_path, table(CLIFF, CLIFF + np.array([30, 0])))[0].layout == "cross-hole"
    both = np.vstack([CLIFF, CLIFF + np.array([60, 0])])
    assert site_of(tmp_path, table(both[::3], both))[0].layout == "cross-hole"
    walkaway = table(along((22, 141.7), (60, 141.7), 8), CLIFF)
    assert site_of(tmp_path, walkaway)[0].layout == "mixed"
    stated = site_of(tmp_path, walkaway, layout="surface")[0]
    assert stated.layout == "surface" and np.allclose(stated.depth_of(stated.receiver), 0)


def test_a_level_ring_is_one_horizontal_slice():
    picks = table(level(ring()), level(ring()), XYZ, top=4000)
    found = tomoreg.invert_picks(picks, "laplacian", cell=0.06, uncertainty=False)
    velocity, radius = found["velocity"], np.hypot(found["x"], found["y"])
    assert velocity.dims == ("x", "y") and float(found["z"]) == pytest.approx(1.3)
    np.testing.assert_allclose(velocity.values[radius < 0.55], 4000, rtol=0.01)
    assert np.isnan(velocity.values[radius > 0.7]).all()


def test_waves_in_plan_go_round_a_slow_body_and_not_through_the_air(tmp_path):
    physics = physics_of(tmp_path, table(level(ring(24)), level(ring(24)), XYZ))
    radius = np.hypot(*np.meshgrid(*map(physics.grid.centres, (0, 1)), indexing="ij"))[..., None]
    across = physics.lengths > 1.199
    # Two tangents to a hollow of half the radius, and the arc between them.
    hollow = physics.predict(np.where(radius < 0.3, 1e-3, 1.0))[across]
    np.testing.assert_allclose(hollow, 2 * np.sqrt(0.6**2 - 0.3**2) + 0.3 * np.pi / 3, rtol=0.03)
    np.testing.assert_allclose(physics.predict(np.where(radius > 0.65, 100.0, 1.0))[across], 1.2, rtol=0.01)


@pytest.mark.parametrize(
    ("sources", "receivers", "keys", "layout"),
    [
        (ring(), ring(), {"layout": "surface"}, "surface"),
        (NET[::6], NET, {}, "surface"),
        (NET[::6], NET, {"layout": "plan"}, "plan"),
        (along((0, 0), (100, 0), 11), along((0, 60), (100, 60), 21), {}, "plan"),
        (*[np.vstack([along((0, y), (100, y), n) for y in (0, 30)]) for n in (3, 21)], {}, "surface"),
    ],
    ids=["stated ring", "net", "stated net", "two galleries", "two lines"],
)
def test_level_sensors_are_a_plan_only_if_they_surround_it(tmp_path, sources, receivers, keys, layout):
    site, _ = site_of(tmp_path, table(level(sources), level(receivers), XYZ), **keys)
    assert (site.layout, site.grid.shape[2] == 1) == (layout, layout == "plan")


def test_paths_across_the_air_show_that_there_is_no_ground(tmp_path):
    site, said = site_of(tmp_path, across_galleries(("x", "elevation")))
    assert site.ground is None and site.in_ground.all() and "`ground: none`" in said
    site, said = site_of(tmp_path, across_galleries(XY))
    assert site.layout == "plan" and "most paths would cross the air" in said
    assert site_of(tmp_path, across_galleries(XY), ground="none")[0].grid.shape[1] == 1


def test_galleries_at_an_angle_get_a_warning_that_a_key_settles(tmp_path):
    picks = table(along((-30, 30), (-3, 3), 10), along((3, 3), (30, 30), 10))
    assert "cross the air" in site_of(tmp_path, picks)[1]
    assert "cross the air" not in site_of(tmp_path, picks, layout="surface")[1]


@pytest.mark.parametrize("bed", [(-8, -8), (-3, -4), (-20, -60)])
def test_water_is_not_air(tmp_path, bed):
    picks = table(along((-2.5, -1), (117.5, -1), 7), along((0, bed[0]), (115, bed[1]), 24))
    site, said = site_of(tmp_path, picks)
    assert site.layout == "mixed" and np.allclose(site.surface, -1) and "above the receivers' ground" in said


def test_a_net_with_only_x_and_y_is_a_level_survey_in_3d(tmp_path):
    site, said = site_of(tmp_path, table(NET[::12], NET, XY))
    assert site.layout == "surface" and min(site.grid.shape) > 1 and not site.source[:, 2].any()
    assert "y is taken as horizontal" in said
    assert site_of(tmp_path, table(NET[::12], NET, XY), vertical="elevation")[0].layout == "cross-hole"


def test_boreholes_with_paths_along_them_stay_boreholes(tmp_path):
    holes = np.vstack([along((x, 90), (x, 70), 8) for x in (0, 15)])
    site, said = site_of(tmp_path, table(holes, holes, XY))
    assert site.layout == "cross-hole" and "`vertical: none`" in said


@pytest.mark.parametrize(
    ("axes", "origin", "keys"),
    [(XY, (412300, 5203400), {}), (("easting", "northing"), (0, 0), {}), (XY, (0, 0), {"vertical": "none"})],
)
def test_a_northing_is_no_elevation(tmp_path, axes, origin, keys):
    line = origin + along((0, 0), (56, 42), 15)
    site, said = site_of(tmp_path, table(line[::7], line, axes), **keys)
    assert not site.surface.any() and np.ptp(site.receiver[:, 0]) == pytest.approx(70)
    assert "follow the ground" not in said


def test_sensors_with_no_z_are_put_on_the_ground_of_a_table(tmp_path):
    (tmp_path / "ground.csv").write_text("x,elevation\n0,100\n50,110\n")
    line = along((0,), (46,), 24)
    site, _ = site_of(tmp_path, table(line[::8], line, ("x",)), ground=str(tmp_path / "ground.csv"))
    np.testing.assert_allclose(site.receiver[:, 2], 100 + site.receiver[:, 0] / 5)
    assert site.grid.step[2] < 0
    (tmp_path / "ground.csv").write_text("x,y,elevation\n0,0,100\n40,30,110\n")
    line = along((0, 0), (40, 30), 11)
    picks = table(line[::5], line, ("easting", "northing"))
    site, _ = site_of(tmp_path, picks, ground=str(tmp_path / "ground.csv"))
    np.testing.assert_allclose(site.receiver[:, 2], 100 + site.receiver[:, 0] / 5)


def test_straight_rays_take_a_plan_too():
    picks = table(ring(), ring(), XY, top=4000)
    keys = {"wavelengths": [0.1], "shape": [12, 12]}
    plan = tomoreg.invert_picks(picks, "l2", layout="plan", uncertainty=False, **keys)
    section = tomoreg.invert_picks(picks, "l2", vertical="depth", uncertainty=False, **keys)
    assert plan["coverage"].dims == ("x", "y")
    np.testing.assert_allclose(
        plan["coverage"].values, section["coverage"].values[:, 0], rtol=1e-3, atol=1e-4
    )


def test_a_line_cannot_be_a_plan(tmp_path):
    with pytest.raises(InputError, match=r"survey\.layout: a plan needs sensors that spread"):
        site_of(tmp_path, table(CLIFF[::4], CLIFF), layout="plan")


@pytest.mark.parametrize(
    ("cell", "message"), [(0.004, "0.002 times the sensors' spacing"), (1e-6, "at most"), (500, "at least 2")]
)
def test_a_cell_in_the_wrong_unit_is_refused_by_its_key(tmp_path, cell, message):
    line = along((0, 100), (22, 100), 12)
    with pytest.raises(InputError, match=rf"survey\.cell: .*{message}"):
        site_of(tmp_path, table(line[::4], line), cell=cell)


def test_fine_cells_get_an_estimate(tmp_path):
    line = along((0, 100), (22, 100), 12)
    assert "times as long as the default" in site_of(tmp_path, table(line[::4], line), cell=0.05)[1]
