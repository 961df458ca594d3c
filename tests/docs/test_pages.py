"""The docs' own examples, and users' files through the whole workflow."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from picks import crosshole_picks
from problems import dense_problem, distance
from scipy import sparse
from shared_files import shared

import tomoreg
from tomoreg.methods import registry


def example(blocks, word):
    return next(block for block in blocks("how-to/own-survey.md", "yaml") if word in block)


def test_straight_rays_between_boreholes(tmp_path, shell, blocks):
    picks = crosshole_picks()
    picks.to_csv(tmp_path / "picks.csv", index=False)
    (tmp_path / "config.yaml").write_text(example(blocks, "wavelengths: [2.0]"))
    shell("tomoreg run")

    errors = pd.read_csv(tmp_path / "results/errors.csv")
    assert list(errors.status) == ["ok"] * 3
    np.testing.assert_allclose(errors.misfit_ratio, 1, atol=1e-3)
    velocity = xr.load_dataset(tmp_path / "results/velocity/site/full/tv.nc").velocity
    assert np.array_equal(velocity, xr.open_zarr(tmp_path / "results/velocity/site/full/tv.zarr").velocity)
    assert velocity.sel(x=10, z=12, method="nearest").item() == pytest.approx(2.2, abs=0.05)
    assert velocity.sel(x=10, z=25, method="nearest").item() == pytest.approx(2.0, abs=0.03)
    assert "straight rays" in (tmp_path / "results/report.html").read_text().lower()


def test_elevations_without_errors_fall_back_on_cross_validation(tmp_path, shell, blocks):
    picks = crosshole_picks().drop(columns="error")
    picks[["source_z", "receiver_z"]] = 100 - picks[["source_z", "receiver_z"]]
    picks.to_csv(tmp_path / "picks.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    config = (
        example(blocks, "wavelengths: [2.0]")
        .replace("l2, laplacian, tv", "l2")
        .replace("kind: table", "kind: table, vertical: elevation")
    )
    (tmp_path / "config.yaml").write_text(config)
    assert "no errors, so the parameter was chosen by cross-validation" in shell(
        "tomoreg run results/velocity/site/full/l2.nc"
    )
    stored = xr.load_dataset(tmp_path / "results/velocity/site/full/l2.nc")
    assert (stored.status, stored.z.positive) == ("cross-validated", "up")
    data = xr.open_zarr(tmp_path / "results/data/site/full/seed0.zarr")
    assert 0.03 < stored.cv_misfit < np.std(data.observed.values - data.background_time.values) / 2
    assert stored.velocity.sel(x=10, method="nearest").squeeze().idxmax().item() == pytest.approx(88, abs=4)


def test_a_matrix_with_a_model_file_and_with_times(tmp_path, shell):
    rng, shape = np.random.default_rng(0), (5, 4, 7)
    lengths = sparse.random_array((400, 140), density=0.1, rng=rng).toarray()
    model = np.where(np.indices(shape)[2] < 3, 0.1, -0.05) + 0.02 * np.indices(shape)[0]
    sparse.save_npz(
        tmp_path / "A.npz",
        sparse.csr_array(lengths.reshape(-1, *shape).transpose(0, 3, 2, 1).reshape(400, -1)),
    )
    np.save(tmp_path / "model.npy", model)
    times = lengths @ (1 + model.ravel()) / 3000 + rng.normal(0, 1e-6, 400)
    pd.DataFrame({"time": times, "error": 1e-6}).to_csv(tmp_path / "times.csv", index=False)
    (tmp_path / "config.yaml").write_text(
        """
grid: {shape: [5, 4, 7]}
survey: {kind: matrix, path: A.npz, order: F}
models:
  mine: {kind: file, path: model.npy}
  site: {kind: measured, path: times.csv}
experiments:
  - {model: mine, methods: [tv], iterations: converged}
  - {model: site, methods: [tv], iterations: converged}
methods:
  tv: {penalty: tv, options: {precision: 1e-4}}
"""
    )
    shell("tomoreg run")
    results = tmp_path / "results"
    assert "holds for predicting held-out data of this survey" in (results / "report.html").read_text()
    assert distance(tomoreg.open_operator(results) @ model.ravel(), lengths @ model.ravel()) < 1e-6
    assert (
        distance(xr.open_zarr(results / "reconstructions/mine/full/tv/seed0.zarr").model.values, model) < 0.2
    )
    assert (
        distance(xr.open_zarr(results / "velocity/site/full/tv.zarr").velocity.values, 3000 / (1 + model))
        < 1e-3
    )


def test_l2_on_the_arrenaes_times_agrees_with_an_independent_calculation(tmp_path, shell, blocks):
    config = example(blocks, "arrenaes").replace("arrenaes_AM13.eas", str(shared("data/arrenaes_AM13.eas")))
    (tmp_path / "config.yaml").write_text(config + "spectrum: false\nuncertainty: false\n")
    shell("tomoreg run results/velocity/arrenaes/full/l2.nc")
    data = xr.open_zarr(tmp_path / "results/data/arrenaes/full/seed0.zarr")
    assert (data.sizes["datum"], round(data.background_velocity, 4), round(data.background_chi2, 2)) == (
        702,
        0.1423,
        9.92,
    )
    stored = xr.load_dataset(tmp_path / "results/velocity/arrenaes/full/l2.nc")
    assert stored.chi2 == pytest.approx(1, abs=2e-3)
    assert (stored.velocity.min(), stored.velocity.max()) == pytest.approx((0.125, 0.169), abs=1e-3)
    between = stored.velocity.sel(x=slice(0, 5), y=slice(-0.25, 0.25))
    assert between.sel(z=slice(2, 6)).mean() == pytest.approx(0.138, abs=2e-3)
    assert between.sel(z=slice(9, 11)).mean() == pytest.approx(0.150, abs=2e-3)


def test_the_example_method(tmp_path, shell, blocks):
    (tmp_path / "elastic_cosine.py").write_text(blocks("tutorials/own-method.md", "python")[0])
    (tmp_path / "config.yaml").write_text(blocks("tutorials/own-method.md", "yaml")[0])
    printed = shell(
        blocks("tutorials/own-method.md", "sh")[0].replace("tomoreg run", "tomoreg run results/errors.csv")
    )
    assert "ok: converges on a LinearOperator" in printed
    mine = pd.read_csv(tmp_path / "results/errors.csv").set_index("method").loc["mine"]
    assert (mine.status, mine.certificate <= 1e-3, mine.error_percent < 80) == ("ok", True, True)

    example = blocks("reference/python.md", "python")[0].replace("64", "16")
    (tmp_path / "example.py").write_text(example)
    assert shell("python example.py").split()[-1] == "True"


@pytest.mark.parametrize(
    ("word", "first_check"), [("PlugAndPlay", "meets the"), ("Wiener", "stops by its own")]
)
def test_the_other_example_methods(tmp_path, blocks, word, first_check):
    (tmp_path / "own.py").write_text(
        next(b for b in blocks("tutorials/own-method.md", "python") if word in b)
    )
    assert tomoreg.check_method(tmp_path / "own.py")[0].startswith(first_check)
    p = dense_problem()
    models = [tomoreg.invert(p.A, p.d, tmp_path / "own.py", seed=seed, **p.known).model for seed in (0, 1)]
    assert 0 < distance(*models) < 0.2


_DAMPED = """
import numpy as np, tomoreg
from scipy.sparse.linalg import LinearOperator, lsqr

class Damped(tomoreg.Method):
    def solve(self, problem, mu, iterations):
        size = len(problem.data), int(np.prod(problem.shape))
        A = LinearOperator(size, problem.forward, lambda d: problem.adjoint(d).ravel(), dtype=float)
        return lsqr(A, problem.data, damp=mu**0.5, iter_lim=iterations)[0]
"""


def test_a_method_from_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "damped.py").write_text(_DAMPED)
    (info := tmp_path / "damped-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: damped\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[tomoreg.methods]\ndamped = damped:Damped\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(registry, "_penalties", registry._penalties.__wrapped__)
    p = dense_problem()
    assert distance(*(tomoreg.invert(p.A, p.d, name, **p.known).model for name in ("damped", "l2"))) < 2e-3
    with pytest.raises(tomoreg.InputError, match="no certificate"):
        tomoreg.invert(p.A, p.d, "damped", iterations="converged", **p.known)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def solve", "def solver", "lacks solve"),
        ("(tomoreg.Method)", "", "defines 0 methods"),
        ("[0]\n", "[0][:5]\n", r"returned shape \(5,\)"),
        ("mu**0.5", "nu**0.5", "line 9: NameError"),
        ("iterations):", "iterations)", "line 6: SyntaxError"),
        ("mu**0.5", "1e3", "fails the check that it meets the discrepancy target"),
    ],
)
def test_a_faulty_method_gets_one_message(tmp_path, old, new, message):
    (tmp_path / "damped.py").write_text(_DAMPED.replace(old, new))
    with pytest.raises((tomoreg.InputError, AssertionError), match=message):
        tomoreg.check_method(tmp_path / "damped.py")
