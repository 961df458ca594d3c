import pandas as pd
import pytest
from picks import crosshole_picks, refraction_picks, study_of

from tomoreg.errors import InputError

PATHS = pd.DataFrame({"lat1": range(12), "lon1": 10, "lat2": 5, "lon2": 14, "velocity": 3.0})


@pytest.mark.parametrize(
    ("picks", "survey", "rays"),
    [
        (crosshole_picks(), {}, "bent"),
        (crosshole_picks(), {"wavelengths": [2]}, "straight"),
        (crosshole_picks().assign(wavelength=2), {}, "straight"),
        (crosshole_picks().assign(wavelength=2), {"rays": "bent"}, "bent"),
        (PATHS, {}, "great-circle"),
    ],
)
def test_the_table_decides_the_rays(tmp_path, picks, survey, rays):
    assert study_of(tmp_path, picks, survey).described["config"]["survey"]["rays"] == rays


def test_left_out_rows_the_direction_and_the_grid_are_said_once(tmp_path):
    picks = refraction_picks()
    picks.loc[3, "time [s]"] = -0.001
    said = "\n".join(study_of(tmp_path, picks, {"cell": 2}).notices)
    assert said.count("left out") == 1 and "8 of 175 rows are left out: 7 for zero offset" in said
    assert "is taken as an elevation" in said and "cells of 2 ×" in said


def test_keys_without_effect_are_named(tmp_path):
    study = study_of(tmp_path, crosshole_picks(), {"wavelengths": [2], "cell": 1}, inversion={"start": 2})
    assert study.notices[-1] == "No effect with straight rays: survey.cell, inversion.start."


def test_a_folder_named_like_a_fitted_start_is_no_starting_model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gradient").mkdir()
    assert study_of(tmp_path, refraction_picks(), inversion={"start": "gradient"}).inversion["digest"] is None


def test_a_box_alone_leaves_the_cells_to_be_chosen(tmp_path):
    grid = study_of(tmp_path, crosshole_picks(), grid={"box": [[-1, 21], [0, 32]]}).setup.grid
    assert (grid.box[0], grid.box[2], grid.shape[1]) == ((-1, 21), (0, 32), 1)


def test_absolute_and_relative_errors_add(tmp_path):
    table = study_of(tmp_path, crosshole_picks(), model={"relative_error": 0.02}).tables["site"]
    assert table.errors == pytest.approx(0.03 + 0.02 * table.values)


@pytest.mark.parametrize(
    ("picks", "settings", "message"),
    [
        (refraction_picks(), {"survey": {"rays": "great-circle"}}, "survey.rays: .* no latitudes"),
        (PATHS, {"survey": {"rays": "bent"}}, "survey.rays: .* has latitudes"),
        (refraction_picks(), {"inversion": {"start": 1.2}}, "inversion.start: .* in m/s"),
        (refraction_picks(), {"inversion": {"bounds": [0.3, 5]}}, "inversion.bounds: .* in m/s"),
        (refraction_picks(), {"inversion": {"start": "gradiant"}}, "inversion.start: .*'gradient'"),
        (refraction_picks()[:6], {}, "5 folds need 10 pairs"),
        (refraction_picks(), {"model": {"kind": "checkerboard"}}, "survey.velocity: missing"),
    ],
)
def test_what_cannot_run_is_refused_at_once(tmp_path, picks, settings, message):
    with pytest.raises(InputError, match=message):
        study_of(tmp_path, picks, **settings)
