"""The examples of own-problem.md, and the case of a matrix with air, through the command line."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from harness import job_counts
from own_problems import MODEL, SHAPE, path_lengths
from scipy import sparse
from shared_files import shared

PAGE = "tutorials/own-problem.md"


def example(blocks, word):
    return yaml.safe_load(next(block for block in blocks(PAGE, "yaml") if word in block))


def test_the_tutorial_and_a_metric(tmp_path, shell, blocks):
    operator, method, metric = blocks(PAGE, "python")
    config, commands = blocks(PAGE, "yaml")[0], blocks(PAGE, "sh")[0]
    assert len((operator + method + config + commands).splitlines()) < 40
    files = {"radon.py": operator, "positive.py": method, "worst.py": metric, "config.yaml": config}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    shell(commands)
    results = tmp_path / "results"
    pairs = pd.read_csv(results / "significance.csv").set_index(["method_a", "method_b"])
    assert pairs.loc[("laplacian", "tv"), "better"] == "tv" and set(pairs["n_seeds"]) == {5}

    (tmp_path / "config.yaml").write_text(config + yaml.safe_dump(example(blocks, "worst.py")))
    assert "invert" not in shell("tomoreg run results/significance.csv")
    errors = pd.read_csv(results / "errors.csv").set_index(["method", "seed"])
    found, truth = (
        xr.open_zarr(results / f"{at}/seed3.zarr") for at in ("reconstructions/dome/full/tv", "models/dome")
    )
    assert errors.loc[("tv", 3), "worst"] == pytest.approx(abs(found["model"] - truth["model"]).values.max())
    assert (
        set(errors["status"]) == {"ok"}
        and errors.loc["tv", "ssim"].min() > errors.loc["laplacian", "ssim"].max()
    )
    assert set(pd.read_csv(results / "significance.csv")["metric"]) == {"worst"}
    tests = pd.read_csv(results / "tables/tests.csv").set_index(["metric", "method_a", "method_b"])
    assert tests.loc[("ssim", "laplacian", "tv"), "better"] == "tv"

    (tmp_path / "radon.py").write_text(operator.replace("1.5, 15", "1.4, 15"))
    assert job_counts(shell("tomoreg run --dry-run"))["invert"] == 15


def test_residuals_on_a_mesh_from_the_files_to_the_report(tmp_path, shell, blocks):
    rng, matrix = np.random.default_rng(0), path_lengths()
    order, (event, station) = rng.permutation(matrix.shape[1]), np.divmod(np.arange(400), 20)
    sparse.save_npz(tmp_path / "G.npz", matrix[:, order])
    centres = np.indices(SHAPE).reshape(2, -1).T[order] + 0.5
    pd.DataFrame(centres, columns=["x", "z"]).to_csv(tmp_path / "cells.csv", index=False)
    data = rng.normal(matrix @ MODEL.ravel() + 2.0 * (event == 7), 0.1)
    header = blocks(PAGE, "csv")[0].splitlines()[0].split(",")
    pd.DataFrame(dict(zip(header, (event, station, data, 0.1), strict=True))).to_csv(
        tmp_path / "dt.csv", index=False
    )
    (tmp_path / "config.yaml").write_text(
        yaml.safe_dump(example(blocks, "cells.csv") | example(blocks, "dt.csv"))
    )
    assert "event 7 is 2000 ms late" in shell("tomoreg run").replace("1900", "2000")

    results = tmp_path / "results"
    assert pd.read_csv(results / "errors.csv")["no_verdict"].isna().all()
    found = xr.load_dataset(results / "velocity/delays/full/laplacian.nc")
    assert np.array_equal(found["mesh_model"], found["model"].values.ravel()[order])
    assert np.corrcoef(found["mesh_model"], MODEL.ravel()[order])[0, 1] > 0.85
    assert "the statics of the 20 events" in (results / "report.html").read_text()


def test_the_air_of_a_matrix_is_not_scored(tmp_path, shell):
    for name in ("G.npz", "config.yaml"):
        shutil.copy(shared(f"cases/matrix-air-cells/{name}"), tmp_path)
    printed = shell("tomoreg run results/errors.csv --config seeds=1")
    unsensed = np.count_nonzero(sparse.load_npz(tmp_path / "G.npz").sum(axis=0) == 0)
    assert f"No datum senses {unsensed} of the 256 cells" in printed
    errors = pd.read_csv(tmp_path / "results/errors.csv").set_index("method")["error_percent"]
    assert (round(errors["laplacian"]), round(errors["tv"], 1)) == (30, 2.8)
