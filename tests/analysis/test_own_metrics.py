"""SSIM, and the metrics that a user defines."""

import math
from pathlib import Path

import numpy as np
import pytest
from own_problems import study_of
from skimage.metrics import structural_similarity

from tomoreg.analysis.metric_names import distance, ideal
from tomoreg.analysis.metrics import ssim
from tomoreg.analysis.own_metrics import own_metric
from tomoreg.errors import InputError


def pair(shape):
    truth, noise = np.random.default_rng(0).standard_normal((2, *shape))
    return truth + noise, truth


@pytest.mark.parametrize(
    ("shape", "window"), [((9, 8, 10), 7), ((20, 1, 12), 7), ((9, 8, 4), 3), ((5, 9, 1), 5)]
)
def test_ssim_is_scikit_images(shape, window):
    model, truth = pair(shape)
    expected = structural_similarity(
        truth.squeeze(), model.squeeze(), win_size=window, data_range=np.ptp(truth)
    )
    assert ssim(model, truth) == pytest.approx(expected) and ssim(truth, truth) == pytest.approx(1)


def test_ssim_does_not_see_cells_that_are_not_scored():
    model, truth = pair((20, 1, 20))
    truth[..., :8] = np.nan
    assert ssim(np.where(np.isnan(truth), 100, model), truth) == ssim(model, truth) < 0.8
    assert math.isnan(ssim(*pair((9, 2, 9)))) and math.isnan(ssim(model, np.ones(model.shape)))


@pytest.mark.parametrize(
    "source",
    [
        "def miss(a, b): return np.median(a - b)",
        "def metric(truth, model): return np.median(model - truth)",
        "def miss(model, truth, mask): return np.median((model[:, :] - truth)[mask])",
    ],
)
def test_a_metric_sees_only_the_scored_cells(tmp_path, source):
    (tmp_path / "own.py").write_text(f"import numpy as np\n{source}")
    (model, truth), metric = pair((6, 1, 5)), own_metric("miss", tmp_path / "own.py")
    assert metric(model, truth) == np.median(model - truth)
    truth[:2] = np.nan
    assert metric(model, truth) == np.median((model - truth)[2:])


def test_a_metric_of_whole_grids_is_told_of_the_mask(tmp_path):
    (tmp_path / "own.py").write_text("def miss(a, b): return (a - b)[-1, -1]")
    (model, truth), metric = pair((6, 1, 5)), own_metric("miss", tmp_path / "own.py")
    assert metric(model, truth) == (model - truth)[-1, 0, -1]
    truth[:2] = np.nan
    with pytest.raises(InputError, match=r"own\.py, line 1: IndexError.* add the argument `mask`"):
        metric(model, truth)


@pytest.mark.parametrize(("best", "winner"), [("lowest", -2), ("highest", 3), (0.9, 1)])
def test_the_config_says_which_value_is_best(best, winner):
    config = {"metrics": {"own": {"best": best}}}
    assert min([-2, 0, 1, 3], key=lambda value: distance(value, ideal("own", config))) == winner
    assert distance(0.9, ideal("ssim", config)) < distance(0.8, ideal("ssim", config))


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("own", "def other(a, b): return 1", r"own\.py: it defines no function `own\(model, truth\)`"),
        ("own", "def own(a, b): return a - b", r"returned an array of shape \(16, 16, 16\)"),
        ("own", "def own(a, b): pass", "returned None. Return one real number"),
        ("own", "def own(a, b): return float('nan')", "returned NaN or infinity"),
        ("own", "def own(a, b): return c", r"own\.py, line 1: NameError"),
        ("own", None, "metrics.own.file: there is no file"),
        ("chi2", "def metric(a, b): return 1", "metrics.chi2: the results already have a column"),
    ],
)
def test_a_faulty_metric_gets_one_message_before_any_job(tmp_path, monkeypatch, name, source, message):
    monkeypatch.chdir(tmp_path)
    if source:
        Path("own.py").write_text(source)
    with pytest.raises(InputError, match=message):
        study_of({"pairs": 3}, grid={"shape": [16] * 3}, metrics={name: "own.py"}).check_files("summary", {})
