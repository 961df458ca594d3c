"""The config's `figures`, and the shape in which journals want a figure."""

import numpy as np
import pytest
import yaml
from made_up import build, cell, results_of, study_of
from matplotlib import colormaps, rc_context
from skimage.color import rgb2lab
from trusted_ground import DEPTH, GRADIENT, LINE, ensemble_of, results_in_memory, run_of, with_layers

from tomoreg.config.load import validated
from tomoreg.errors import InputError
from tomoreg.figures import comparison, kernels, survey, synthetic
from tomoreg.figures.catalog import figure_groups
from tomoreg.figures.inputs import Inputs
from tomoreg.figures.measured import velocity
from tomoreg.figures.settings import using
from tomoreg.figures.style import RC
from tomoreg.figures.view import Picture, View, paint
from tomoreg.study.study import Study


def line(depth=20, **runs):
    runs = runs or {name: run_of(LINE, GRADIENT) for name in ("tv", "l2")}
    return results_in_memory(runs, ensemble_of(LINE, GRADIENT, depth > DEPTH))


def words(figure):
    return [text.get_text() for text in figure.texts] + [axes.get_title() for axes in figure.axes]


@pytest.fixture(scope="module")
def nine_methods(tmp_path_factory):
    names = [f"l{p}-{w}" for p in "10" for w in ("haar", "d4", "dt")] + ["l2", "laplacian", "tv"]
    study = study_of([cell(name, "salt", seeds=[0, 1]) for name in names])
    return results_of(build(tmp_path_factory.mktemp("nine"), study), study)


@pytest.mark.parametrize(
    ("width", "count", "millimetres"),
    [("auto", 10, 174), ("single", 3, 84), ("single", 10, 174), (140, 10, 140)],
)
def test_panels_fit_the_width_to_scale_with_their_letters(nine_methods, width, count, millimetres):
    pictures = [Picture("Laplacian, error 12.3%", nine_methods.truth)] * count
    with rc_context(RC), using({"width": width}):
        figure = View(nine_methods.plane).figure("salt, coverage full", pictures, nine_methods.scale)
        ink = figure.get_tightbbox()
    assert 25.4 * figure.get_figwidth() == pytest.approx(millimetres)
    assert (
        ink.x0 >= 0 and ink.y0 >= 0 and ink.x1 <= figure.get_figwidth() and ink.y1 <= figure.get_figheight()
    )
    assert [axes.get_title()[:3] for axes in figure.axes[:count]] == [f"({k})" for k in "abcdefghij"[:count]]
    box = figure.axes[0].get_window_extent()
    assert box.width == pytest.approx(box.height) and box.width > figure.dpi


def test_a_figure_too_crowded_for_one_column_takes_two(nine_methods):
    with rc_context(RC), using({"width": "single"}):
        figure = comparison.comparison(nine_methods)
        assert figure.get_tightbbox().x1 <= figure.get_figwidth() == pytest.approx(174 / 25.4)
    assert not figure.axes[0].get_position().overlaps(figure.axes[1].get_position())


def test_the_slice_is_the_one_asked_for_and_is_named_without_titles(nine_methods):
    with using({"slice": {"y": 0.4}, "titles": False}):
        figure = synthetic.slices(nine_methods)
    expected = paint(nine_methods.truth[:, 5].T, nine_methods.scale)
    np.testing.assert_array_equal(figure.axes[0].images[0].get_array(), expected)
    assert [text.get_text() for text in figure.texts] == ["section 6 of 8, y = 0.38"]


def test_the_range_colours_contours_and_labels_reach_a_section():
    given = {
        "colour_range": [0, 4000],
        "colour_map": "plasma",
        "contours": [1000],
        "labels": {"tv": "Blocky"},
    }
    with using(given):
        axes, *_, bar = velocity.velocities(line()).axes
    assert bar.get_ylim() == (0, 4000) and axes.get_title().startswith("(a) Blocky,")
    expected = colormaps["plasma"](GRADIENT[:, 0].T / 4000, bytes=True)
    np.testing.assert_array_equal(axes.images[0].get_array(), expected)
    (contour,) = axes.collections[0].get_paths()
    np.testing.assert_allclose(contour.vertices[:, 1], 45)  # 1000 m/s lies 5 m below the ground at 50 m
    assert [text.get_text() for text in axes.texts] == ["1000"]


def test_a_section_has_evenly_falling_lightness():
    colours = velocity.velocity_scale(line()).colours(np.arange(256))[:, :3]
    lightness = rgb2lab(colours)[:, 0]
    np.testing.assert_allclose(lightness, np.linspace(lightness[0], lightness[-1], 256), atol=2)


def test_a_section_alone_has_no_title_and_ends_below_what_is_resolved():
    figure = velocity.alone(0, line(depth=8))
    assert not any(words(figure)) and 34 < figure.axes[0].get_ylim()[0] < 38
    layered = with_layers(run_of(LINE, GRADIENT), np.full(20, 15.0))
    assert velocity.alone(0, line(depth=8, layers=layered)).axes[0].get_ylim()[0] < 34


def test_a_section_alone_keeps_its_flag():
    missed = run_of(LINE, GRADIENT).assign_attrs(status="unreachable", reached=False)
    assert words(velocity.alone(0, line(tv=missed)))[0] == "† target out of reach"
    assert not any(words(velocity.alone(0, line(tv=missed.assign_attrs(status="cross-validated")))))


def test_on_one_scale_a_longer_wavelength_is_paler(tmp_path):
    study = study_of([cell("l2")])
    layout, group = build(tmp_path, study), figure_groups(study)[0]
    *panels, _ = kernels.kernels_on_one_scale(survey.Survey.of(group, Inputs(group.inputs(layout)))).axes
    darkest = [axes.images[0].get_array()[..., :3].sum(axis=-1).min() for axes in panels]
    assert len(darkest) == 5 and (np.diff(np.array(darkest, int)) < 0).all()


def test_a_range_for_one_model_leaves_the_others_alone():
    figures = {"colour_range": {"salt": [0, 2]}, "labels": {"l2": "Damped"}}
    groups = figure_groups(Study(validated([{"Figures": figures}])).described)
    ranges = {group.name: group.settings["colour_range"] for group in groups}
    assert (ranges["experiment@salt@hole"], ranges["model@salt"]) == ([0, 2], [0, 2])
    assert ranges["experiment@checkerboard@full"] is None


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"width": 3.5}, "figures.width: 3.5 is not valid. Give auto, single or double"),
        ({"slice": 25}, "figures.slice: 25 is not valid. Give a position along x, y or z"),
        ({"slice": {"z": 25}}, "figures.slice.z: 25 lies outside the grid. Give a position from -1 to 1"),
        ({"colour_range": [4, 3]}, "figures.colour_range: [4, 3] is not valid. Give the lowest and the"),
        ({"colour_range": {"slat": [0, 1]}}, "unknown model 'slat'. Did you mean 'salt'?"),
        ({"colour_map": "virdis"}, "Matplotlib has no colour map 'virdis'. Did you mean 'viridis'?"),
        ({"color_map": "viridis"}, "figures.color_map: unknown key. Did you mean 'colour_map'?"),
        ({"contours": "many"}, "figures.contours[0]: 'many' is not valid"),
        ({"labels": {"TV": "Blocky"}}, "figures.labels: unknown method 'TV'. Did you mean 'tv'?"),
    ],
)
def test_a_wrong_setting_is_refused_before_any_job(figures, message):
    with pytest.raises(InputError) as error:
        Study(validated([{"figures": figures}]))
    assert message in str(error.value)


def test_a_sweep_takes_its_methods_label():
    experiment = {"model": "salt", "methods": ["l2"], "iterations": [10, 20]}
    study = Study(validated([{"experiments": [experiment], "figures": {"labels": {"l2": "Damped"}}}]))
    assert figure_groups(study.described)[-1].settings["labels"]["l2.iterations-10"] == "Damped iterations 10"


def test_the_manuals_example_is_valid(blocks):
    (example,) = map(yaml.safe_load, blocks("how-to/figures.md", "yaml"))
    assert figure_groups(Study(validated([example])).described)[0].settings["contours"] == [1000, 2000]
