"""What the sensors alone say of the plane, the ground and the grid."""

import numpy as np
import pytest
from picks import bent_rays

from tomoreg.errors import InputError
from tomoreg.physics.bent.site import survey_site


def pairs(sources, receivers):
    return np.repeat(sources, len(receivers), axis=0), np.tile(receivers, (len(sources), 1))


def points(x, y, z):
    return np.column_stack(np.broadcast_arrays(x, y, z)).astype(float)


def hill(x):
    return 100 + 5 * np.sin(x / 15)


def line():
    shots, geophones = np.arange(-1.0, 64, 16), np.arange(0.0, 64, 2)
    return pairs(points(shots, 0, hill(shots)), points(geophones, 0, hill(geophones)))


def hole(x, top=0.0):
    return points(x, 0, top - np.arange(2.0, 30, 2))


def turned(sensors, degrees):
    """Into map coordinates."""
    angle = np.radians(degrees)
    return points(5e5 + sensors[:, 0] * np.cos(angle), 6e6 + sensors[:, 0] * np.sin(angle), sensors[:, 2])


def test_the_ground_follows_a_surface_line():
    site = survey_site(*line(), elevation=True)
    x, z = site.grid.centres(0), site.grid.centres(2)
    assert (site.layout, site.grid.shape[1]) == ("surface", 1)
    inside = (x > 0) & (x < 62)
    np.testing.assert_allclose(site.surface[inside, 0], hill(x[inside]), atol=0.02)
    assert np.array_equal(site.depth[:, 0] >= 0, z <= site.surface)
    assert z[-1] < 100 - 64 / 4 and site.grid.spacing[0] <= 1
    assert "{} × {} cells".format(*site.grid.shape[::2]) in site.describe()


@pytest.mark.parametrize("degrees", [0, 30, 90, 200])
@pytest.mark.parametrize("ends", [line(), pairs(hole(0), hole(20))], ids=["line", "boreholes"])
def test_a_section_lies_in_its_own_plane(ends, degrees):
    source, receiver = (turned(end, degrees) for end in ends)
    site = survey_site(source, receiver, elevation=True)
    assert site.grid.shape == survey_site(*ends, elevation=True).grid.shape
    np.testing.assert_allclose(site.plane.horizontal(site.receiver[:, 0]), receiver[:, :2], atol=1e-6, rtol=0)


def test_depths_and_other_units_give_the_same_times():
    def times(factor, elevation):
        site = survey_site(*(end * factor for end in line()), elevation=elevation)
        return bent_rays(site).predict(500 * abs(factor[0]) + 50 * site.depth)

    np.testing.assert_allclose(times((1e-3, 1e-3, -1e-3), False), times((1, 1, 1), True), rtol=1e-6)


def test_shots_in_holes_do_not_notch_the_ground():
    source, receiver = line()
    site = survey_site(source - (0, 0, 1), receiver, elevation=True)
    np.testing.assert_allclose(site.depth_of(site.source), 1, atol=0.02)


def test_a_crooked_line_is_a_section_and_says_what_that_costs():
    source, receiver = line()
    receiver[:, 1] = 1.5 * np.sin(receiver[:, 0] / 4)
    site = survey_site(source, receiver, elevation=True)
    assert not site.plane.is_flat and "shortens" in site.warnings[0]


def test_boreholes_alone_say_nothing_of_the_ground():
    site = survey_site(*pairs(hole(0), hole(20)), elevation=True)
    assert (site.layout, site.ground) == ("cross-hole", None)


def test_a_borehole_under_a_line_does_not_pull_the_ground_down():
    source, receiver = line()
    buried = pairs(source[::32], hole(31.0, hill(31)))
    site = survey_site(np.vstack([source, buried[0]]), np.vstack([receiver, buried[1]]), elevation=True)
    assert site.layout == "mixed"
    assert site.ground.height(np.array([[31.0, 0]])) == pytest.approx(hill(31), abs=0.05)


def test_an_array_is_3d_with_a_triangulated_ground():
    x, y = (part.ravel() for part in np.meshgrid(*[np.arange(0.0, 50, 10)] * 2))
    sensors = points(x, y, 0.1 * x - 0.05 * y)
    site = survey_site(*pairs(np.add(sensors[::6], (1, 1, 0.05)), sensors), elevation=True)
    assert site.plane is None and min(site.grid.shape) > 8
    assert site.ground.height(np.array([[23.0, 12]])) == pytest.approx(1.7)


def test_a_table_gives_the_ground():
    ends = pairs(hole(0), hole(20))
    site = survey_site(*ends, elevation=True, ground=np.array([[0.0, 1], [20, 3]]))
    assert site.ground.height(np.array([[10.0, 0]])) == pytest.approx(2)
    with pytest.raises(InputError, match="in the air"):
        survey_site(*ends, elevation=True, ground=np.array([[0.0, -10], [20, -10]]))


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ({"box": [[0, 30], [70, 110]]}, "Widen the box"),
        ({"shape": [1, 20]}, "at least 2"),
        ({"cell": 1e-3}, "at most"),
    ],
)
def test_a_grid_that_cannot_serve_is_refused(grid, message):
    with pytest.raises(InputError, match=message):
        survey_site(*line(), elevation=True, **grid)
