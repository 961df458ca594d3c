import base64
import zlib
from pathlib import Path

import numpy as np
import pytest
from made_up import cell, study_of
from trusted_ground import (
    DEPTH,
    GRADIENT,
    LINE,
    ensemble_of,
    line_data,
    point_spreads,
    results_in_memory,
    run_of,
    with_layers,
)

from tomoreg.analysis.experiments import experiments
from tomoreg.figures.catalog import experiment_group
from tomoreg.figures.measured import velocity
from tomoreg.figures.point_spread import point_spread
from tomoreg.figures.view import paint
from tomoreg.forward.grid import Grid
from tomoreg.report.viewer import viewer_data
from tomoreg.stores.layout import Layout
from tomoreg.typesetting.point_spread import point_spread_table

CUBE = Grid((20, 4, 10), ((0, 100), (-20, 20), (50, 30)))


def resolved_to(depth, run=None, **config):
    run = run_of(LINE, GRADIENT) if run is None else run
    return results_in_memory({"tv": run}, ensemble_of(LINE, GRADIENT, depth > DEPTH), **config)


def test_the_section_and_the_viewer_fade_the_same_unresolved_ground():
    results = resolved_to(8)
    scale = velocity.velocity_scale(results)
    assert (scale.low, scale.high) == (600, 1200)
    axes = velocity.velocities(results).axes[0]
    np.testing.assert_array_equal(
        axes.images[0].get_array(), paint(GRADIENT[:, 0].T, scale, DEPTH[:, 0].T < 8)
    )
    assert axes.get_ylim()[0] < 30  # the pale ground is not cropped away
    view = viewer_data(results, 1)
    pale = np.frombuffer(zlib.decompress(base64.b64decode(view["panels"][0]["pale"])), bool)
    np.testing.assert_array_equal(pale, DEPTH.ravel() > 8)
    np.testing.assert_allclose(view["paleColours"][-1], axes.images[0].get_array()[-1, 0], atol=2)


def test_resolved_ground_that_no_ray_covers_is_pale():
    coverage = np.broadcast_to(LINE.centres(0)[:, None, None] < 50, LINE.shape)
    results = resolved_to(20, run_of(LINE, GRADIENT, coverage))
    top_row = velocity.velocities(results).axes[0].images[0].get_array()[0, :, :3]
    assert top_row[-1].min() > 190 and top_row[0].min() < 100


def test_with_nothing_resolved_all_is_pale_on_the_scale_of_the_covered_ground():
    results = resolved_to(0)
    assert velocity.velocity_scale(results).high == 2400
    assert velocity.velocities(results).axes[0].images[0].get_array().min() > 190


def test_the_uncertainty_is_in_percent_and_shows_all_covered_ground():
    (picture,), scale = velocity.uncertainty_pictures(resolved_to(8, run_of(LINE, GRADIENT * np.exp(0.12))))
    np.testing.assert_allclose(picture.values, 13, rtol=1e-5)  # the hypotenuse of 5 and 12
    assert picture.vivid.all() and scale.label == "Uncertainty (% of velocity)"
    np.testing.assert_array_equal(picture.body, DEPTH < 8)


def drawn_lines(axes):
    return [line for line in axes.lines if line.get_path_effects()]


def test_interfaces_hang_below_the_ground_with_their_bands_and_gaps():
    depth = np.where(np.arange(20) == 4, np.nan, 6)
    results = resolved_to(14, with_layers(run_of(LINE, GRADIENT), depth), depth_to_velocity=[1500, 2200])
    figure = velocity.velocities(results)
    interface, reached, unresolved = drawn_lines(figure.axes[0])
    x, z = interface.get_data()
    assert x[np.isnan(z)].tolist() == [22.5] and set(z[np.isfinite(z)]) == {44}
    np.testing.assert_allclose(reached.get_ydata(), 40)
    assert np.isnan(unresolved.get_ydata()).all()
    left, right = (path.get_extents().extents.tolist() for path in figure.axes[0].collections[0].get_paths())
    assert (left, right) == ([0, 43, 20, 45], [25, 43, 100, 45])
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["Interface", "1500 m/s", "2200 m/s", "Twice the uncertainty"]


def test_a_section_of_a_volume_draws_its_own_part_of_an_interface_and_a_slice_none():
    coverage = np.broadcast_to((np.arange(4) == 2)[:, None], CUBE.shape)
    run = with_layers(run_of(CUBE, GRADIENT, coverage), np.broadcast_to([2.0, 4, 6, 8], (20, 4)))
    results = results_in_memory({"layers": run}, None, CUBE, line_data(y=15))
    (line,) = drawn_lines(velocity.velocities(results).axes[0])
    np.testing.assert_allclose(line.get_ydata(), 44)
    assert not drawn_lines(velocity.slices(results).axes[0])


def test_point_spread_functions_are_cut_through_their_points_and_scaled_by_their_peaks():
    points = [[22.5, -15, 45], [72.5, 5, 37]]
    functions = point_spreads(CUBE, points)
    runs = dict.fromkeys(("tv", "matern"), run_of(CUBE, GRADIENT))
    results = results_in_memory(runs, None, CUBE, line_data(y=15))
    results._read["point_spreads"] = [
        functions.assign(point_spread=np.nan * functions["point_spread"]),
        functions,
    ]
    panels = point_spread(results).axes[:4]
    assert [text.get_text() for text in panels[0].texts] == ["This run has none"]
    assert panels[3].get_title() == "(d) Matérn at point 2\nWidth: 12 m in x, 4 m in y, none in z"
    for axes, (x, _, z), (row, column) in zip(panels[1::2], points, [(2, 4), (6, 14)], strict=True):
        expected = paint(np.array([0, 1, 0.5]), velocity.Scale.about_zero("", 1))
        np.testing.assert_array_equal(axes.images[0].get_array()[row, column - 1 : column + 2], expected)
        assert axes.lines[0].get_xydata().tolist() == [[x, z]]


@pytest.mark.parametrize(("grid", "widths"), [(LINE, ["12", "–"]), (CUBE, ["12", "4", "–"])])
def test_the_table_has_a_width_for_each_axis_of_the_model(grid, widths):
    table = point_spread_table("", {"tv": point_spreads(grid, [[22.5, 0, 45]])})
    assert table.rows == [["point 1", "tv", *widths, "1.5"]]
    assert table.header[-2:] == ["Width in z (m)", "Offset (m)"]


@pytest.mark.parametrize("has_ensemble", [True, False])
def test_only_an_experiment_with_an_ensemble_reads_it_and_speaks_of_resolution(has_ensemble):
    keys = {"measured": True, "uncertainty": has_ensemble, "further_rule": "gcv", "tuning": "gcv"}
    (experiment,) = experiments(study_of([cell("tv", "site", **keys)], survey="table"))
    group = experiment_group(experiment)
    ensembles = group.inputs(Layout(Path())).get("ensembles", [])
    assert ensembles == [Path("ensembles/site/full/seed0.zarr")] * has_ensemble
    assert ("uncertainty" in group.captions) == has_ensemble
    for kind in ("velocity-sections", "velocity-slices", "velocity-sheets"):
        assert ("Pale ground is not resolved" in group.captions[kind]) == has_ensemble
