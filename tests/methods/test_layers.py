"""`layers` against the closed forms of head waves, and of a gradient."""

import numpy as np
import pytest
from picks import bent_rays, dipping_layer_picks, gradient_picks

import tomoreg
from tomoreg.errors import MethodError
from tomoreg.fitting.driver import Inversion
from tomoreg.gaussian import regression
from tomoreg.gaussian.field import Field
from tomoreg.inversion import Solver
from tomoreg.methods.bayesian import Terrain
from tomoreg.methods.layers import candidate
from tomoreg.methods.layers.boreholes import Borehole
from tomoreg.methods.layers.head_waves import FlatLayers
from tomoreg.methods.layers.stack import Stack
from tomoreg.methods.registry import make_method
from tomoreg.physics.bent.site import survey_site
from tomoreg.physics.parameterization import Observations

X, DEPTHS = np.arange(0.0, 24, 2), np.arange(0.25, 12, 0.5)
TERRAIN = Terrain(DEPTHS, {"x": X[:, None]}, 22.0, None, 1000.0, np.zeros((12, 1, 24)))


def fitted(table, shape=(24, 24), **options):
    """The estimate, and the x of its columns."""
    ends = (
        table.reindex(columns=[f"{end}_{axis} [m]" for axis in "xyz"], fill_value=0.0).to_numpy(float)
        for end in ("source", "receiver")
    )
    physics = bent_rays(survey_site(*ends, elevation=True, shape=list(shape)))
    data = Observations(physics.rows, table["time [s]"].to_numpy(), np.full(len(table), 2e-4))
    solver = Solver.of(make_method("layers", options), "converged")
    return Inversion(physics, data, solver).fit(1), physics.grid.centres(0)


def assert_finds_the_interface(estimate, x, dip):
    (depth,), (uncertainty,) = estimate.fit.interfaces
    true = np.broadcast_to((5 + x * np.tan(dip))[:, None], depth.shape)
    assert np.isfinite(depth[(x > 8) & (x < 38), depth.shape[1] // 2]).all()
    known = np.isfinite(depth)
    assert np.sqrt(np.mean((depth / true - 1)[known] ** 2)) < 0.1
    assert np.mean((np.abs(depth - true) < 2 * uncertainty)[known]) > 0.85 and np.nanmedian(uncertainty) < 1


@pytest.mark.parametrize(("dip", "has_many_picks"), [(0, False), (0.06, False), (0.06, True)])
def test_one_layer_on_rock(dip, has_many_picks, monkeypatch):
    if has_many_picks:
        monkeypatch.setattr(regression, "_MOST_COSINES", 100)
        monkeypatch.setattr(candidate, "USUAL_PICKS", 40)
    estimate, x = fitted(dipping_layer_picks(dip), interfaces=1 if has_many_picks else None)
    assert (estimate.fit.status, estimate.fit.estimates["interfaces"]) == ("ok", 1)
    assert_finds_the_interface(estimate, x, dip)
    column = estimate.image[12, 0]
    assert np.array([np.nanmin(column), np.nanmedian(column)]) == pytest.approx([600, 2400], rel=0.12)


def test_a_dipping_plane_in_3d():
    table = dipping_layer_picks(0.06, in_3d=True)[::5]
    estimate, x = fitted(table[table["time [s]"] > 1e-3], (6, 6, 20), interfaces=1)
    assert_finds_the_interface(estimate, x, 0.06)


def test_a_gradient_has_no_interface_and_one_that_is_asked_for_gets_a_warning():
    fit = fitted(gradient_picks())[0].fit
    assert (fit.estimates["interfaces"], len(fit.interfaces.depth), fit.warnings) == (0, 0, ())
    (warning,) = fitted(gradient_picks(), interfaces=1)[0].fit.warnings
    assert "so the data do not show it" in warning


def test_a_borehole_pins_the_depth_at_its_place():
    estimate, x = fitted(
        dipping_layer_picks(), interfaces=1, boreholes=[{"x": 20, "depth": 5.6, "error": 0.02}]
    )
    assert estimate.fit.interfaces.depth[0, np.abs(x - 20).argmin(), 0] == pytest.approx(5.6, abs=0.06)


@pytest.mark.parametrize("far", [0.1, 3])
def test_the_derivatives_are_those_of_the_model_however_far_from_the_first_guess(far):
    first, rng = FlatLayers(np.array([500.0, 1200, 3000]), np.array([3.0, 7])), np.random.default_rng(0)
    stack = Stack(TERRAIN, first, Field((12, 1, 1), (1, 1, 1), 3), [Borehole(x=9, depth=6, error=0.5)])
    values = {name: far * rng.standard_normal(size) for name, size in stack.sizes.items()}
    for name, derivative in stack.derivatives(values).items():
        step = 1e-5 * rng.standard_normal(stack.sizes[name])
        above, below = (stack.model(values | {name: values[name] + side * step}) for side in (1, -1))
        np.testing.assert_allclose(derivative @ step, (above - below).ravel() / 2, atol=1e-8)


@pytest.mark.parametrize(("place", "said"), [({"x": 90}, "lies 68 outside the grid"), ({}, "Give its x")])
def test_a_borehole_has_to_lie_on_the_grid(place, said):
    with pytest.raises(MethodError, match=said):
        Borehole(**place, depth=5, error=1).column(TERRAIN)


def test_what_cannot_be_layered_is_refused():
    with pytest.raises(tomoreg.InputError, match="needs first arrivals on a ground surface"):
        tomoreg.invert(np.eye(4), [1, 2, 3, 4], "layers", shape=(2, 2))
    with pytest.raises(tomoreg.InputError, match="the boreholes need 2 `interfaces` or more"):
        make_method("layers", {"interfaces": 1, "boreholes": [{"depth": 5, "error": 1, "interface": 2}]})
