import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from made_up import build, cell, run_store, study_of, true_model, volumes

from tomoreg.analysis import summary
from tomoreg.analysis.metric_names import METRICS, OF_UNCERTAINTY
from tomoreg.analysis.metrics import anomaly, measure, sphere
from tomoreg.forward.grid import AXES, Grid
from tomoreg.stores.store import read_store


def test_a_scaled_model_has_known_metrics():
    truth = true_model(Grid((8, 6, 4)), "blocks")["model"]
    hole = np.zeros(truth.shape, bool)
    hole[:2] = True
    scores = measure(0.75 * truth, truth, (1, 1, 1), anomaly(truth), hole)
    assert tuple(scores) == (*METRICS, "ssim")
    assert [scores[name] for name in METRICS] == pytest.approx([25, 25, 75, 25, 25])


def test_errors_are_told_apart_by_place_and_by_kind():
    truth = np.ones((4, 4, 4))
    truth[2:] = 3
    hole = truth == 1
    scores = measure(truth + 0.5 * hole, truth, (1, 1, 1), anomaly(truth), hole)
    assert [scores[name] for name in METRICS[1:]] == pytest.approx([25, 100, 50, 0])
    assert measure(truth + 7, truth, (1, 1, 1), ~hole, None)["gradient_error_percent"] == 0


def test_the_gradient_honours_the_spacing():
    x, _, z = np.indices((3, 1, 3)).astype(float)
    assert measure(x + z, x, (1, 1, 4), x > 0, None)["gradient_error_percent"] == pytest.approx(25)


def test_undefined_metrics_are_nan():
    zero = np.zeros((2, 2, 2))
    assert np.isnan(list(measure(zero + 1, zero, (1, 1, 1), anomaly(zero), zero > 0).values())).all()


def test_the_hole_follows_a_descending_axis():
    grid = Grid((3, 1, 4), ((0, 3), (0, 1), (0, -4)))
    assert np.argwhere(sphere(list(grid.coords.values()), (0.5, 0.5, -3.5), 0.9)).tolist() == [[0, 0, 3]]


def test_maps_are_the_moments_over_the_seeds(tmp_path):
    settings = cell("l2", "salt", "hole", seeds=[7, 2, 4])
    layout = build(tmp_path, study_of([settings]))
    models = [read_store(layout.reconstruction("salt", "hole", "l2", k))["model"].values for k in (2, 4, 7)]
    truth = read_store(layout.model("salt"))["model"].values
    result = read_store(layout.summary("salt", "hole", "l2"))
    assert result["seed"].values.tolist() == [2, 4, 7]
    np.testing.assert_allclose(result["bias"], np.mean(models, axis=0) - truth, atol=1e-6)
    np.testing.assert_allclose(result["standard_deviation"], np.std(models, axis=0, ddof=1), atol=1e-6)
    errors = [100 * np.linalg.norm(model - truth) / np.linalg.norm(truth) for model in models]
    np.testing.assert_allclose(result["error_percent"], errors)
    assert result["error_inside_hole_percent"].notnull().all()
    assert (result.attrs["true_models"], result.attrs["hole"]) == (1, "hole")
    alone = summary.summarize([2], [layout.reconstruction("salt", "hole", "l2", 2)], [layout.model("salt")])
    assert alone["error_inside_hole_percent"].isnull().all()


def test_each_seed_is_scored_against_its_own_model_and_hole(tmp_path):
    study = study_of([cell("l2", "salt", "hole", seeds=[2, 0, 1])], vary=["noise", "geometry", "model"])
    layout, errors = build(tmp_path, study), []
    result = read_store(layout.summary("salt", "hole", "l2"))
    for seed in range(3):
        truth = read_store(layout.model("salt", seed))["model"]
        errors.append(read_store(layout.reconstruction("salt", "hole", "l2", seed))["model"] - truth)
        inside = (truth.x - 0.24) ** 2 + (truth.y + 0.7) ** 2 + (truth.z + 0.23) ** 2 <= (
            0.45 + 0.1 * seed
        ) ** 2
        expected = 100 * np.sqrt((errors[-1] ** 2).where(inside).sum() / (truth**2).where(inside).sum())
        assert result["error_inside_hole_percent"].sel(seed=seed).item() == pytest.approx(expected.item())
    np.testing.assert_allclose(result["bias"], np.mean(errors, axis=0), atol=1e-6)
    np.testing.assert_allclose(result["standard_deviation"], np.std(errors, axis=0, ddof=1), atol=1e-6)
    assert result.attrs["true_models"] == 3 and "3 different true models" in result["bias"].attrs["comment"]


@pytest.mark.parametrize(
    ("attrs", "reason"),
    [
        ({}, ""),
        ({"reached": False, "status": "cross-validated", "message": "The errors are too small."}, ""),
        ({"reached": False, "status": "not-converged", "message": "Not converged."}, "Not converged."),
        ({"reached": False, "status": "outside-physics", "no_verdict": "Rays bend."}, "Rays bend."),
    ],
)
def test_a_measured_run_that_failed_gets_no_verdict(monkeypatch, attrs, reason):
    run = run_store(Grid((2, 2, 2)), np.ones((2, 2, 2)), estimates={"contrast": 0.5}, **attrs)
    monkeypatch.setattr(summary, "read_store", lambda path: run.assign(fold_misfit=("fold", [1.0, 2.0])))
    result = summary.summarize([0], ["run"])
    assert (result.attrs["no_verdict"], result.attrs["estimates"]) == ([reason], ['{"contrast": 0.5}'])
    assert summary.misfit_unit(result) == "table units"
    assert summary.misfit_unit(result.assign(chi2=("seed", [1.0]))) == "× error"


def test_the_air_and_what_the_mask_leaves_out_are_not_scored():
    grid = Grid((6, 1, 5))
    truth = true_model(grid, "blocks")["model"]
    truth[:2, :, 0], mask = np.nan, np.indices(grid.shape)[2] < 4
    scored = summary.scored_truth(volumes(grid, {"model": truth, "mask": mask}))
    scores = measure(np.where(mask, 0.75 * truth, 99), scored, (1, 1, 1), anomaly(scored), ~np.isnan(truth))
    assert list(scores.values())[:4] == pytest.approx([25, 25, 75, 25])


@pytest.mark.parametrize("has_velocity", [False, True])
def test_the_uncertainty_is_scored_on_the_cells_that_are_scored_and_covered(monkeypatch, has_velocity):
    """The run is off by 0.1 in a quarter of those cells, where the ensemble shares its error."""
    grid = Grid((4, 1, 12))
    z = np.indices(grid.shape)[2]
    true = np.full(grid.shape, 0.5)
    model = true + np.where((z == 0) | (z >= 4), np.where(z, 9, 0.1), 0.01)
    fields = {"mean": model, "deviation": 0.02 + 0 * true, "resolution": true, "coverage": 1.0 * (z < 6)}
    stores = {
        "truth": volumes(grid, {"model": true, "mask": (z < 4) | (z > 8)}),
        "run": run_store(grid, model),
        "ensemble": volumes(grid, fields),
    }
    for name, own in {"truth": true, "run": model}.items() if has_velocity else ():
        stores[name] = stores[name].assign(model=stores[name]["model"] ** 3, velocity=(AXES, np.exp(own)))
    monkeypatch.setattr(summary, "read_store", stores.get)
    result = summary.summarize([0], ["run"], ["truth"], ensembles=["ensemble"])
    assert [result[name].item() for name in OF_UNCERTAINTY] == pytest.approx([75, 0.08], rel=1e-4)
    assert set(OF_UNCERTAINTY).isdisjoint(summary.summarize([0], ["run"], ["truth"]))


def test_memory_does_not_grow_with_the_seeds(monkeypatch):
    grid = Grid((32, 32, 32))
    truth = volumes(grid, true_model(grid, "salt"))
    run = run_store(grid, truth["model"].values)
    monkeypatch.setattr(summary, "read_store", lambda path: (run if "run" in path else truth).copy(deep=True))

    def peak(seeds):
        tracemalloc.start()
        summary.summarize(range(seeds), *([f"{kind}{k}" for k in range(seeds)] for kind in ("run", "model")))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(60) < 1.25 * peak(3)


def test_what_the_snakefile_imports_is_light():
    code = (
        "import sys, tomoreg.figures.catalog, tomoreg.analysis.metric_names, tomoreg.typesetting.table_files;"
        "print(sorted({'matplotlib', 'pandas', 'xarray', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
