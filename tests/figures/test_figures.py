import numpy as np
import pytest
from made_up import build, cell, study_of, true_model
from PIL import Image
from skimage.color import rgb2lab

from tomoreg.analysis.experiments import experiments
from tomoreg.errors import InputError
from tomoreg.figures import draw, results, synthetic
from tomoreg.figures.catalog import figure_groups
from tomoreg.figures.images import mosaic
from tomoreg.figures.planes import Plane
from tomoreg.figures.style import DIVERGING, Scale
from tomoreg.forward.grid import Grid
from tomoreg.stores.store import read_store


def test_exactly_the_catalogs_files_are_written(drawn):
    layout, study = drawn
    stems = [stem for group in figure_groups(study) for stem in group.figures]
    written = {
        path.relative_to(layout.figures).as_posix() for path in layout.figures.rglob("*") if path.is_file()
    }
    assert written == {f"{stem}.{suffix}" for stem in stems for suffix in ("png", "pdf")}
    for stem in stems:
        assert (layout.figures / f"{stem}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(layout.figures / f"{stem}.png") as image:
            assert np.asarray(image.convert("L")).std() > 5, stem


def test_a_group_declares_all_that_it_reads(drawn, monkeypatch):
    layout, study = drawn
    read = set()
    monkeypatch.setattr(draw, "save", lambda figure, stem: None)
    for module, name in ((draw, "read_store"), (results, "read_store"), (results, "read_csv")):
        reader = getattr(module, name)
        monkeypatch.setattr(module, name, lambda path, reader=reader: read.add(path) or reader(path))
    for group in figure_groups(study):
        read.clear()
        draw.draw_group(layout, study, group.name)
        assert read == set(group.inputs(layout, study)), group.name


def test_names_cannot_collide():
    groups = figure_groups(
        study_of([cell("l2", "a-b", "c"), cell("l2", "a", "b-c"), cell("l2", "survey", "a")])
    )
    stems = [stem for group in groups for stem in group.figures]
    assert len({group.name for group in groups}) == len(groups) == 7
    assert len(set(stems)) == len(stems)


def test_an_unknown_group_is_named(drawn):
    with pytest.raises(InputError, match="Did you mean 'survey'"):
        draw.draw_group(*drawn, "surveys")


def test_slices_share_a_scale_and_mark_the_hole_and_the_flag(drawn):
    layout, study = drawn
    panels = synthetic.slices(results.Results(layout, study, experiments(study)[0])).axes[:4]
    scale = Scale.of_model(read_store(layout.model("salt"))["model"].values)
    model = read_store(layout.reconstruction("salt", "hole", "l2", 0))["model"].values
    expected = scale.colours(scale.norm(model[:, ::-1, 4].T), bytes=True)
    np.testing.assert_allclose(panels[1].images[0].get_array().astype(int), expected, atol=4)
    assert ["†" in axes.get_title() for axes in panels] == [False, False, False, True]
    height = 1 - 4.5 * 2 / 11 + 0.23
    assert panels[0].patches[0].center == (0.24, -0.7)
    assert panels[0].patches[0].radius == pytest.approx(np.sqrt(0.45**2 - height**2))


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
    tile = mosaic(grid, volume, scale, columns=4)[33:65, 33:65]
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
    for group in figure_groups(study):
        draw.draw_group(layout, study, group.name)
    kinds = {path.stem for path in layout.figures.rglob("*.png")} - {"coverage", "search", "convergence"}
    assert (
        kinds
        == {
            "matrix": {"sheet", "slices", "histograms"},
            "table": {"geometry", "kernels", "velocity-sections", "residuals", "ranking"},
        }[survey]
    )
