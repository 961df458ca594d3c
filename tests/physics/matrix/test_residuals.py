"""Signed data, d = A m, and the statics of their events and stations."""

import numpy as np
import pandas as pd
import pytest
from own_problems import MATRIX, MODEL, OPERATOR, inverted, path_lengths, study_of, write_problem
from picks import crosshole_picks
from picks import study_of as study_of_picks
from problems import distance
from scipy import sparse

import tomoreg
from tomoreg.errors import InputError
from tomoreg.forward import own_operator
from tomoreg.gaussian import regression
from tomoreg.stages.export import residual_table, statics_table, velocity_dataset

RESIDUALS = {"kind": "measured", "path": "dt.csv", "quantity": "residual", "folds": 3}
NOISE = 0.1
EVENT, STATION = np.divmod(np.arange(400), 20)


@pytest.fixture(autouse=True)
def matrix(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_problem(matrix := path_lengths())
    return matrix


def write_data(matrix, shift=0.0, unit=1.0, **columns):
    data = unit * np.random.default_rng(0).normal(matrix @ MODEL.ravel() + shift, NOISE)
    pd.DataFrame({"residual": data, **columns}).to_csv("dt.csv", index=False)
    return data


@pytest.mark.parametrize("method", ["laplacian", "tv"])
def test_they_are_fitted_as_the_weighted_problem_would_be(matrix, method):
    errors = NOISE * np.random.default_rng(1).uniform(0.8, 1.3, 400)
    data = write_data(matrix, error=errors)
    physics, run, coverage = inverted(study_of(MATRIX, RESIDUALS), method)
    weighted = sparse.csr_array(matrix / errors[:, None])
    fit = tomoreg.invert(
        weighted, data / errors, method, shape=MODEL.shape, noise_norm=20, iterations="converged"
    )
    result = velocity_dataset(physics, run, coverage, method)
    assert distance(result["model"].values.squeeze(), fit.model) < 0.02 and "velocity" not in result
    assert (run.status, run.no_verdict, run.chi2) == ("ok", "", pytest.approx(1, abs=3e-3))
    assert 1 < run.cv_misfit < 1.5 and run.recovery_correlation > 0.3
    assert float(result["recovery_input"].max()) == pytest.approx(np.quantile(abs(MODEL), 0.9), rel=0.4)


def test_without_errors_the_noise_is_found_in_any_unit(matrix):
    runs = []
    for unit, scale in ((1.0, 1.0), (1e-4, 1e3)):
        write_data(matrix, unit=unit)
        write_problem(scale * matrix)
        runs.append(run := inverted(study_of(MATRIX, RESIDUALS))[1])
        assert run.absolute_noise == pytest.approx(unit * NOISE, rel=0.1)
        assert (run.reached, run.no_verdict) == (True, "")
    assert distance(1e7 * runs[1]["model"].values, runs[0]["model"].values) < 0.02
    assert distance(runs[0]["model"].values.squeeze(), MODEL) < 0.4


def test_differences_need_no_sensitivity_to_a_constant(matrix):
    mean = sparse.csr_array(matrix / matrix.sum(axis=1)[:, None])
    write_problem(differences := 12 * (mean - mean[np.roll(np.arange(400), 47)]))
    write_data(differences)
    run = inverted(study_of(MATRIX, RESIDUALS))[1]
    assert run.no_verdict == "" and distance(run["model"].values.squeeze(), MODEL) < 0.45


@pytest.mark.parametrize(("quantity", "most_exact_rows"), [("residual", 0), ("time", 1200)])
def test_an_operator_without_entries_gives_its_matrixs_result(matrix, monkeypatch, quantity, most_exact_rows):
    monkeypatch.setattr(own_operator, "_MOST_PRODUCTS", 0)
    monkeypatch.setattr(regression, "_MOST_EXACT_FOR_NOISE", most_exact_rows)
    data = write_data(matrix, 8 * matrix.sum(axis=1) * (quantity == "time") + 0.5 * np.sin(EVENT**2))
    pd.DataFrame({"time": data, "error": NOISE, "event": EVENT}).to_csv("dt.csv", index=False)
    model = RESIDUALS | {"quantity": quantity}
    explicit, free = (inverted(study_of(survey, model))[1] for survey in (MATRIX, OPERATOR))
    assert distance(free["model"].values, explicit["model"].values) < 0.03
    assert free.cv_misfit == pytest.approx(explicit.cv_misfit, rel=0.01) and free.statics == ["source"]


def test_events_and_stations_get_statics(matrix):
    late = np.random.default_rng(2).normal(0, 0.5, (2, 20))
    names = np.array([f"S{number:02}" for number in range(20)])
    write_data(
        matrix, late[0, EVENT] + late[1, STATION], event=EVENT + 101, station=names[STATION], error=NOISE
    )
    physics, run, coverage = inverted(study_of(MATRIX, RESIDUALS))
    table = statics_table(physics, run).set_index(["kind", "name"])["delay"]
    found = [table["source"][(np.arange(20) + 101).astype(str)], table["station"][names]]
    assert np.corrcoef(np.ravel(found), late.ravel())[0, 1] > 0.8
    assert run.predicts == "more picks of these events" and run.sizes["source"] == 20
    assert residual_table(physics, run, coverage).iloc[21, -2:].tolist() == ["102", "S01"]
    without = inverted(study_of(MATRIX, RESIDUALS | {"statics": "none"}))[1]
    assert run.cv_misfit < 1.4 and without.cv_misfit > 2 * run.cv_misfit


def test_the_rows_of_one_event_at_one_station_are_held_out_together(matrix):
    write_data(matrix, event=EVENT, station=STATION // 2, error=NOISE)
    fold = inverted(study_of(MATRIX, RESIDUALS))[1]["datum_fold"].values
    assert (fold[::2] == fold[1::2]).all()


def test_data_in_another_order_get_no_verdict(matrix):
    write_data(matrix[np.random.default_rng(3).permutation(400)])
    assert "Check the order of the data" in inverted(study_of(MATRIX, RESIDUALS))[1].no_verdict


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        (400, {"quantity": None}, "% of its times are zero or less.* set `quantity: residual` in models.own"),
        (399, {}, "dt.csv: it holds 399 times, but the survey has 400 rows"),
        (400, {"statics": ["station"]}, "has no column that names each row's station"),
        (400, {"path": None}, "models.own.path: missing"),
    ],
)
@pytest.mark.parametrize("survey", [MATRIX, OPERATOR])
def test_what_cannot_be_inverted_gets_one_message(matrix, survey, rows, settings, message):
    pd.DataFrame({"time": matrix[:rows] @ MODEL.ravel()}).to_csv("dt.csv", index=False)
    with pytest.raises(InputError, match=message):
        study_of(survey, RESIDUALS | settings)


def test_a_table_of_picks_takes_no_residuals(tmp_path):
    with pytest.raises(InputError, match=r"quantity: residuals need .* `matrix` or `operator`"):
        study_of_picks(tmp_path, crosshole_picks(), model={"quantity": "residual"})


def test_residuals_may_be_a_numpy_vector(matrix):
    np.save("dt.npy", data := write_data(matrix))
    table = study_of(MATRIX, RESIDUALS | {"path": "dt.npy", "error": NOISE}).tables["own"]
    assert np.array_equal(table.values, data) and set(table.errors) == {NOISE}


@pytest.mark.parametrize("header", ["t_obs,t_pred,t_res", "time,predicted,residual [s]"])
def test_residuals_are_told_from_the_whole_times_beside_them(header):
    data = np.random.default_rng(0).normal((100, 100, 0), 1, (400, 3))
    np.savetxt("dt.csv", data, delimiter=",", header=header, comments="")
    np.testing.assert_allclose(study_of(MATRIX, RESIDUALS).tables["own"].values, data[:, 2])


def test_a_column_of_residuals_asks_for_its_key(matrix):
    write_data(matrix)
    with pytest.raises(InputError, match="Give the model `quantity: residual`"):
        study_of(MATRIX, RESIDUALS | {"quantity": None})


def test_a_column_that_is_mapped_is_not_taken_for_the_residuals():
    data = np.random.default_rng(0).normal(size=400)
    pd.DataFrame({"time": data, "dt": NOISE}).to_csv("dt.csv", index=False)
    table = study_of(MATRIX, RESIDUALS | {"columns": {"error": "dt"}}).tables["own"]
    np.testing.assert_allclose(table.values, data)
    assert set(table.errors) == {NOISE}


@pytest.mark.parametrize(("quantity", "zeros"), [("residual", 400), ("residual", 399), ("time", 400)])
def test_data_that_are_nearly_all_zero_get_one_message(quantity, zeros):
    pd.DataFrame({"time": 1.0 * (np.arange(400) >= zeros)}).to_csv("dt.csv", index=False)
    with pytest.raises(InputError, match=rf"dt\.csv: {zeros} of its 400 data are zero"):
        study_of(MATRIX, RESIDUALS | {"quantity": quantity})
