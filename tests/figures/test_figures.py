import re

import numpy as np
import pytest
import xarray as xr
from made_up import build, cell, draw_all, results_of, study_of, true_model, volumes
from PIL import Image
from skimage.color import rgb2lab

from tomoreg.analysis.experiments import experiments
from tomoreg.figures import comparison, levels, synthetic, trade_offs
from tomoreg.figures.catalog import figure_groups
from tomoreg.figures.inputs import Inputs
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import MethodResult
from tomoreg.figures.sheets import mosaic
from tomoreg.figures.style import DIVERGING, Scale
from tomoreg.figures.view import Picture
from tomoreg.forward.grid import Grid
from tomoreg.stores.layout import Layout
from tomoreg.stores.store import read_store


def test_exactly_the_catalogs_files_are_written(drawn):
    layout, study = drawn
    stems = [stem for group in figure_groups(study) for stem in group.figures]
    written = {
        path.relative_to(layout.figures).as_posix() for path in layout.figures.rglob("*") if path.is_file()
    }
    assert written == {f"{stem}.{suffix}" for stem in stems for suffix in ("png", "pdf", "txt")}
    for stem in stems:
        pdf = (layout.figures / f"{stem}.pdf").read_bytes()
        assert pdf.startswith(b"%PDF") and b"/FontFile2" in pdf and b"/Type3" not in pdf, stem
        points = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
        assert round(points / 72 * 25.4) in (84, 174), stem
        with Image.open(layout.figures / f"{stem}.png") as image:
            assert np.asarray(image.convert("L")).std() > 5, stem


def test_a_change_to_one_experiment_changes_only_its_own_group():
    def groups(*cells):
        study = study_of([cell("l2", "salt"), cell("l2", "salt", noise=0.5), *cells])
        return {
            group.name: (group, group.inputs(Layout.of("results", study["config"])))
            for group in figure_groups(study)
        }

    before, after = groups(cell("l2")), groups(cell("l2", iterations=5), cell("tv"))
    changed = {name for name in before if before[name] != after[name]}
    assert changed == {"experiment@blocks@full@noise0.1", "levels@blocks@full"}


def test_names_cannot_collide():
    groups = figure_groups(
        study_of([cell("l2", "a-b", "c"), cell("l2", "a", "b-c"), cell("l2", "survey", "a")])
    )
    stems = [stem for group in groups for stem in group.figures]
    assert len({group.name for group in groups}) == len(groups) == 7
    assert len(set(stems)) == len(stems)


def test_slices_share_a_scale_and_mark_the_hole_and_the_flag(drawn):
    layout, study = drawn
    panels = synthetic.slices(results_of(layout, study)).axes[:4]
    scale = Scale.of_model(read_store(layout.model("salt"))["model"].values)
    model = read_store(layout.reconstruction("salt", "hole", "l2", 0))["model"].values
    expected = scale.colours(scale.norm(model[:, ::-1, 4].T), bytes=True)
    np.testing.assert_allclose(panels[1].images[0].get_array().astype(int), expected, atol=4)
    assert ["†" in axes.get_title() for axes in panels] == [False, False, False, True]
    height = 1 - 4.5 * 2 / 11 + 0.23
    assert panels[0].patches[0].center == pytest.approx((0.24, -0.7))
    assert panels[0].patches[0].width == pytest.approx(2 * np.sqrt(0.45**2 - height**2))
    assert [bool(axes.collections) for axes in panels] == [False, False, True, False]


def test_an_outline_follows_the_faces_of_the_body():
    plane, body = Plane.standard(Grid((3, 1, 4), ((0, 30), (0, 1), (0, -4)))), np.zeros((3, 1, 4), bool)
    body[1, 0, 2] = True
    faces = {frozenset(map(tuple, segment.round(9))) for segment in plane.outline(body)}
    corners = [(10, -2), (20, -2), (20, -3), (10, -3)]
    assert faces == {frozenset((corners[k - 1], corners[k])) for k in range(4)}


def test_varied_draws_show_their_own_model_and_say_what_a_map_mixes(tmp_path):
    cells = [cell(name, "salt", "hole", seeds=[2, 3]) for name in ("l2", "tv")]
    study = study_of(cells, vary=["noise", "geometry", "model"])
    results = results_of(build(tmp_path, study), study)
    np.testing.assert_array_equal(results.truth, true_model(results.grid, "salt", 2)["model"])
    assert results.coverage.attrs["hole_radius"] == pytest.approx(0.65)
    for draw in (synthetic.bias, synthetic.deviation):
        figure = draw(results)
        assert "over 2 different true models" in figure.texts[0].get_text().replace("\n", " ")
        assert not figure.axes[0].patches
    assert "different true model" in figure_groups(study)[-1].captions["bias"]
    assert "geometry and model varied" in comparison.comparison(results).texts[-1].get_text()


def test_error_is_drawn_against_noise(tmp_path):
    gains = {"l2": (0.5, 0.8), "tv": (0.7, 0.9)}
    cells = [
        cell(method, noise=level, gain=gains[method][index], scatter=0, seeds=[0, 1])
        for index, level in enumerate((0.5, 0.02))
        for method in list(gains)[:: 1 - 2 * index]
    ]
    study = study_of(cells)
    (group,) = (group for group in figure_groups(study) if group.subject == "levels")
    inputs = Inputs(group.inputs(build(tmp_path, study)))
    scores, differences = levels.against_noise(levels.Levels("", experiments(group.study), inputs)).axes
    np.testing.assert_allclose(
        [line.get_ydata() for line in scores.lines[::2]], [[10, 30], [20, 50]], rtol=1e-5
    )
    np.testing.assert_allclose(scores.lines[0].get_xdata(), [2, 50], rtol=0.03)
    np.testing.assert_allclose(differences.lines[2].get_ydata(), [10, 20], rtol=1e-5)


def test_both_panels_of_cost_share_the_errors_though_a_method_counts_no_products(drawn):
    results = results_of(*drawn)
    for method, products in zip(results.methods, (10, 0, 0), strict=True):
        method.summary.update(
            {"products": products, "run_products": 5, "solver_seconds": 2, "run_seconds": 1}
        )
    products, seconds = trade_offs.cost(results).axes
    assert (len(products.lines), len(seconds.lines)) == (2, 6)
    assert products.get_ylim() == seconds.get_ylim()


def test_a_loaded_model_is_drawn_as_its_owner_knows_it(tmp_path):
    file = {
        "axis_names": {"x": "longitude", "y": "latitude", "z": "depth"},
        "axis_units": {"x": "°E", "y": "°N", "z": "km"},
        "extent": {"x": [170, 190], "y": [-50, -40], "z": [0, 400]},
        "perturbation_of": "velocity",
        "source_units": "%",
    }
    study = study_of([cell("l2", coverage="hole")])
    layout = build(tmp_path, study, lambda grid, *draw: volumes(grid, true_model(grid, *draw), **file))
    results = results_of(layout, study)
    figure = synthetic.slices(results)
    truth, _, bar = figure.axes
    assert (truth.get_xlabel(), truth.get_xlim(), truth.get_ylim()) == (
        "longitude (°E)",
        (170, 190),
        (-50, -40),
    )
    assert "depth = 175 km" in figure.texts[0].get_text() and bar.get_ylabel() == "Velocity perturbation (%)"
    hole = truth.patches[0]
    assert (*hole.center, hole.width / hole.height) == pytest.approx((182.4, -48.5, 2))
    red, _, blue, _ = np.moveaxis(truth.images[0].get_array(), -1, 0)
    np.testing.assert_array_equal(red > blue, Plane.standard(results.grid).cut(results.truth) < 0)


@pytest.mark.parametrize(
    ("attrs", "label"),
    [
        ({"source_variable": "Vp", "source_units": "km/s"}, "Vp (km/s)"),
        (
            {"source_variable": "Vp", "source_units": "m/s", "settings": {"model": {"salt": {"seed": 0}}}},
            "Model value",
        ),
        (
            {"source_units": "km/s", "perturbation_of": "velocity", "perturbation_reference": "mean"},
            "Velocity perturbation (fraction)",
        ),
    ],
)
def test_a_files_unit_labels_only_the_files_own_values(attrs, label):
    assert Scale.of_model(np.array([1, 2]), attrs=attrs).label == label


@pytest.mark.parametrize(
    ("attrs", "truth", "slow"),
    [
        ({"perturbation_of": "velocity"}, [-1, 1, np.nan], -1),
        ({"perturbation_of": "velocity"}, [-2, -1], -1),
        ({"perturbation_of": "slowness"}, [-1, 1], 1),
        ({"quantity": "velocity perturbation"}, [-1, 1], -1),
    ],
)
def test_slow_is_red(attrs, truth, slow):
    scale = Scale.of_model(np.array(truth), attrs=attrs)
    red, _, blue, _ = scale.colours(scale.norm(slow))
    assert red > 2 * blue


@pytest.mark.parametrize(
    ("shape", "normal", "index"), [((64,) * 3, 2, 24), ((16,) * 3, 2, 6), ((9, 1, 5), 1, 0)]
)
def test_the_standard_plane(shape, normal, index):
    plane = Plane.standard(Grid(shape))
    assert (plane.normal, plane.index) == (normal, index)


@pytest.mark.parametrize("z", [(0, 50), (10, -40)])
def test_the_top_of_a_section_is_index_zero(z):
    plane = Plane.standard(Grid((3, 1, 2), ((0, 30), (0, 1), z)))
    assert plane.cut(np.arange(6).reshape(3, 1, 2)).tolist() == [[0, 2, 4], [1, 3, 5]]
    assert plane.extent == (0, 30, z[1], z[0])


def test_a_sheet_holds_the_slices_in_reading_order():
    grid = Grid((32, 32, 6))
    volume, scale = true_model(grid, "blocks")["model"], Scale.about_zero("", 1)
    tile = mosaic(grid, Picture("", volume), scale, columns=4)[33:65, 33:65]
    np.testing.assert_array_equal(tile, scale.colours(scale.norm(volume[:, ::-1, 5].T), bytes=True))


def test_the_diverging_map_is_even_in_lightness():
    lightness = rgb2lab(DIVERGING(np.arange(256))[:, :3])[:, 0]
    for half in (lightness[:128], lightness[:127:-1]):
        np.testing.assert_allclose(half, np.linspace(half[0], half[-1], 128), atol=0.5)


@pytest.mark.parametrize("survey", ["table", "matrix"])
def test_a_2d_study_is_drawn_as_sections(tmp_path, survey):
    cells = [cell("l2", gain=0, scatter=0)] if survey == "matrix" else [cell("l2", measured=True)]
    study = study_of(cells, shape=(7, 1, 5), box=((5e5, 5.2e5), (0, 1), (0, 4e3)), survey=survey)
    layout = build(tmp_path, study)
    draw_all(layout, study)
    kinds = {path.stem for path in layout.figures.rglob("*.png")} - {"coverage", "search", "convergence"}
    assert (
        kinds
        == {
            "matrix": {"sheet", "slices", "l2", "histograms", "cost"},
            "table": {
                "geometry",
                "kernels",
                "kernels-one-scale",
                "velocity-sections",
                "l2",
                "residuals",
                "ranking",
            }
            | {"recovery", "spread", "shots", "statics", "residuals-by-sensor", "history"},
        }[survey]
    )


@pytest.mark.parametrize(
    ("status", "reached", "no_verdict", "flag"),
    [
        ("ok", True, "", ""),
        ("cross-validated", False, "", "† cross-validated parameter"),
        ("cross-validated", False, "It stalled.", "‡ no verdict"),
        ("ok", True, "A fold missed.", "‡ no verdict"),
        ("outside-physics", False, "Rays bend.", "‡ outside the physics"),
    ],
)
def test_a_panel_without_a_verdict_says_so(status, reached, no_verdict, flag):
    run = xr.Dataset(attrs={"status": status, "reached": reached})
    summary = xr.Dataset(coords={"seed": [0]}, attrs={"no_verdict": [no_verdict]})
    assert MethodResult("tv", 0, run, summary).flag == flag
