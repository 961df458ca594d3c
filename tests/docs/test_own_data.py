"""The first tutorial and the docs' other examples with bent rays, through the command line."""

import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from picks import refraction_picks

from tomoreg.config.load import validated
from tomoreg.study.study import Study

TUTORIAL = "tutorials/first-section.md"


def example(blocks, word, page=TUTORIAL):
    return yaml.safe_load(next(block for block in blocks(page, "yaml") if word in block))


def test_the_tutorial(tmp_path, shell, blocks):
    picks = refraction_picks()
    assert ",".join(picks) == blocks(TUTORIAL, "csv")[0].splitlines()[0]
    picks.to_csv(tmp_path / "line.csv", index=False)
    brief = "survey={cell: 2}", "experiments=[{model: site, methods: [laplacian, tv], iterations: converged}]"
    brief += "depth_to_velocity=1200", "point_spread=[[24, 97]]"
    printed = shell(f"{blocks(TUTORIAL, 'sh')[1].strip()} --config {shlex.join(brief)}")
    results = tmp_path / "results"
    for sentence in ("7 of 175 rows are left out", "is taken as an elevation", "cells of 2 ×"):
        assert sentence in printed and sentence in (results / "report.html").read_text()

    errors = pd.read_csv(results / "errors.csv")
    assert list(errors.status) == ["ok"] * 2 and set(errors.physics) == {"bent rays"}
    smooth, blocky = (xr.load_dataset(results / f"velocity/site/full/{name}.nc") for name in errors["method"])
    assert smooth["recovery_input"].equals(blocky["recovery_input"])
    velocity = blocky["velocity"]
    assert (velocity.dims, velocity.units, velocity.z.positive) == (("x", "z"), "m/s", "up")
    depth = 100 + 0.05 * velocity.x.clip(0, 48) - velocity.z
    assert (velocity.isnull() == (depth < 0)).all()
    middle = velocity.where(abs(velocity.x - 24) < 12)
    assert middle.where(depth < 2).median() == pytest.approx(500, rel=0.1)
    assert middle.where(abs(depth - 7) < 1).median() == pytest.approx(2000, rel=0.2)

    assert (blocky["uncertainty"].isnull() == velocity.isnull()).all()
    assert 0.01 < blocky["uncertainty"].where(middle.notnull() & (depth < 2)).median() < 0.3

    rock = pd.read_csv(results / "interfaces/site/full/tv.csv").set_index("x")
    np.testing.assert_allclose(rock["depth"], blocky["interface_depth"].sel(interface=1))
    inner = rock.loc[13:35, "depth"]
    np.testing.assert_allclose(inner, 3 + inner.index / 24, atol=1)  # a cell's height
    (spike,) = pd.read_csv(results / "point_spread/site/full/laplacian.csv").itertuples()
    assert (spike.x, spike.z) == (24, 97) and spike.offset < spike.width_z < spike.width_x < 20
    assert xr.load_dataset(results / "point_spread/site/full/tv.nc")["point_spread"].dims == (
        "point",
        "x",
        "z",
    )

    table = pd.read_csv(results / "residuals/site/full/tv.csv")
    assert table["row"].tolist() == picks.index[picks["time [s]"] > 0].tolist()
    np.testing.assert_allclose(table["observed"], picks["time [s]"][table["row"]])
    fitted, held_out = (
        np.sqrt(np.mean((table[c] - table["observed"]) ** 2)) for c in ("predicted", "held_out")
    )
    assert fitted == pytest.approx(0.0003, rel=0.01) and fitted < held_out < 2 * fitted


def test_the_notebook_example(tmp_path, shell, blocks):
    refraction_picks().to_csv(tmp_path / "line.csv", index=False)
    (tmp_path / "example.py").write_text(blocks("reference/python.md", "python")[1])
    status, misfit = shell("python example.py").splitlines()[0].split()
    assert status == "ok" and 1 < float(misfit) < 2


def test_the_next_steps_are_a_valid_config(tmp_path, monkeypatch, blocks):
    monkeypatch.chdir(tmp_path)
    refraction_picks().to_csv("line.csv", index=False)
    assert Study(validated([example(blocks, "robust")])).inversion["bounds"] == [200, 5000]


def test_a_synthetic_study_on_a_layout(tmp_path, shell, blocks):
    refraction_picks().iloc[:, :4].to_csv(tmp_path / "line.csv", index=False)
    (tmp_path / "profile.csv").write_text("depth,velocity\n0,500\n20,2000\n")
    x, z = np.arange(-5.0, 55), np.arange(103.0, 78, -0.5)
    true = 500 + 75 * np.maximum(100 + 0.05 * x[:, None] - z, 0)
    true *= 1 + 0.3 * np.exp(-((x[:, None] - 24) ** 2 + (z - 97) ** 2) / 30)
    xr.Dataset({"vp": (("x", "z"), true)}, {"x": x, "z": z}).to_netcdf(
        tmp_path / "section.nc", engine="h5netcdf"
    )
    config = example(blocks, "profile.csv", "how-to/own-survey.md")
    config["experiments"][1]["methods"] = ["laplacian"]
    (tmp_path / "config.yaml").write_text(yaml.safe_dump(config))
    shell("tomoreg run")

    errors = pd.read_csv(tmp_path / "results/errors.csv").set_index("model")
    assert set(errors.status) == {"ok"} and errors["error_percent"].nunique() == 6
    assert errors["error_percent"]["mine"].max() < 10 and errors["error_percent"]["board"].max() < 90
    (pair,) = pd.read_csv(tmp_path / "results/significance.csv").to_dict("records")
    assert "bent rays" in pair["holds_for"]
