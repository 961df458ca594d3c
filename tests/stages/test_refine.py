"""True models and their data on a finer grid."""

import numpy as np
import pytest
import xarray as xr
from picks import crosshole_picks, refraction_picks, station_paths
from problems import distance
from scipy import sparse
from shared_files import ROOT
from simulated import CUBE, Simulated, on_table, study_of

from tomoreg.config.models import Checkerboard, FileModel, SaltDome
from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.models.refine import block_means
from tomoreg.stages.invert import invert_data
from tomoreg.stages.true_model import pattern_dataset, true_pattern_dataset

norm = np.linalg.norm


def both(model, shape, refine):
    settings, grid = model.model_dump(exclude={"data"}), Grid(shape)
    return pattern_dataset(settings, grid), true_pattern_dataset(settings, grid, refine)


def test_a_checkerboard_keeps_its_blocks_and_its_offset():
    plain, refined = both(Checkerboard(block=3, offset=(1, 4, -2)), (8, 1, 10), 3)
    assert np.array_equal(refined["model"], plain["model"])
    assert np.array_equal(refined["fine_model"], plain["model"].values.repeat(3, 0).repeat(3, 2))


@pytest.mark.parametrize("shape", [(32, 32, 32), (32, 1, 48)])
def test_a_dome_keeps_its_body_and_its_background(shape):
    plain, refined = both(SaltDome(seed=2), shape, 2)
    assert distance(refined["background"].values, plain["background"].values) < 0.02
    assert (refined["body"] != plain["body"]).mean() < 0.01
    np.testing.assert_allclose(block_means(refined["fine_model"].values, shape), refined["model"], atol=1e-6)
    assert (abs(refined["model"] - refined["background"] - 0.5) < 0.4).any()  # cells on the body's edge


def test_a_file_is_resampled_to_the_finer_grid(tmp_path):
    np.save(tmp_path / "model.npy", values := np.random.default_rng(0).random((8, 6, 10)))
    plain, refined = both(FileModel(path=str(tmp_path / "model.npy")), (4, 3, 5), 2)
    np.testing.assert_allclose(refined["fine_model"], values, rtol=1e-6)
    np.testing.assert_allclose(refined["model"], plain["model"], rtol=1e-5)


def test_block_means_leave_out_the_air_unless_a_block_is_all_air():
    volume = np.arange(6.0).reshape(1, 1, 6)
    assert block_means(volume, (1, 1, 3), volume > 2).ravel().tolist() == [0.5, 3, 4.5]


LAYOUTS = {
    "cube": lambda folder: CUBE,
    "kernels": lambda folder: on_table(folder, crosshole_picks(4), [16, 20], wavelengths=[2]),
    "bent": lambda folder: on_table(folder, refraction_picks(), cell=2, velocity=900),
    "sphere": lambda folder: on_table(folder, station_paths(np.zeros(12))[0]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_physics_reports_its_modelling_error_and_aims_at_the_true_models_misfit(tmp_path, name):
    layout = LAYOUTS[name](tmp_path)
    plain, refined = (Simulated(layout, noise=0.02, simulation={"refine": k}) for k in (1, 2))
    data, physics, signal = refined.data(), refined.physics, norm(refined.clean["signal"])
    if physics.stores_operator:
        own = physics.operator @ refined.truth["model"].values.ravel()
    else:
        own = physics.predict(refined.truth["velocity"].values.astype(float))
    assert data.modelling_error_norm == pytest.approx(norm(data["clean"] - own), rel=1e-4)
    assert data.target_norm == pytest.approx(norm(data["observed"] - own), rel=1e-4)
    assert (data.target, data.noise_norm) == ("total", pytest.approx(0.02 * signal, rel=1e-4))
    assert 1e-3 < data.modelling_error < 0.3
    assert (plain.data().modelling_error, plain.data().target) == (0, "noise")
    assert xr.corr(refined.truth["model"], plain.truth["model"]) > 0.9
    assert not [name for name in data.variables if name in ("model", "velocity") or "fine" in name]


def test_a_file_of_velocities_is_scored_by_its_mean_slowness(tmp_path):
    x, z = np.arange(-5.0, 26, 0.25), np.arange(-5.0, 40, 0.25)
    velocity = np.where(np.hypot(x[:, None] - 10, z - 15) < 5, 3.0, 2.0)
    xr.Dataset({"vp": (("x", "z"), velocity)}, {"x": x, "z": z}).to_netcdf(
        tmp_path / "v.nc", engine="h5netcdf"
    )
    model = {"kind": "file", "path": str(tmp_path / "v.nc")}
    truth = Simulated(on_table(tmp_path, crosshole_picks(4), cell=2), model, simulation={"refine": 2}).truth
    slowness = (1 / truth["fine_velocity"]).coarsen(fine_x=2, fine_z=2).mean()
    np.testing.assert_allclose(truth["model"], slowness, rtol=1e-5)


def test_a_target_of_noise_alone_that_is_out_of_reach_names_its_key(tmp_path):
    layout, runs = on_table(tmp_path, crosshole_picks(2), [6, 8], wavelengths=[1]), {}
    for target in ("noise", "total"):
        made = Simulated(layout, noise=0.001, simulation={"refine": 3, "target": target})
        physics = made.physics_on(made.physics.grid, made.data())
        runs[target] = invert_data(physics, Solver.of(make_method("l2"), "converged"), None)
    assert (runs["noise"].status, runs["noise"].reached) == ("unreachable", False)
    assert "`simulation.target`" in runs["noise"].message
    assert (runs["total"].status, runs["total"].target) == ("ok", "total")


def test_a_matrix_has_no_finer_grid_and_no_sources(tmp_path):
    sparse.save_npz(tmp_path / "A.npz", sparse.eye_array(12, format="csr"))
    matrix = {
        "grid": {"shape": [3, 4]},
        "survey": {"kind": "matrix", "path": str(tmp_path / "A.npz"), "order": "C"},
    }
    with pytest.raises(InputError, match=r"simulation\.refine: a matrix"):
        study_of(matrix, simulation={"refine": 2})
    with pytest.raises(InputError, match=r"simulation\.shared: .* no sources"):
        study_of(matrix, simulation={"shared": 0.5, "shared_by": "source"})


def operator_file(folder, body):
    (folder / "own.py").write_text(f"import numpy as np\ndef operator(shape):\n    return {body}\n")
    return {"grid": {"shape": [6, 8]}, "survey": {"kind": "operator", "file": str(folder / "own.py")}}


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("np.eye(np.prod(shape))", "192 rows on the finer grid, and 48"),
        ("np.eye(48)", "on the finer grid, .*own"),
    ],
)
def test_an_operator_file_has_to_keep_its_rows(tmp_path, body, message):
    study = study_of(operator_file(tmp_path, body), simulation={"refine": 2})
    with pytest.raises(InputError, match=rf"simulation\.refine: .*{message}"):
        study.check_files("sensitivity", {})


def test_an_operator_that_ignores_the_size_of_its_cells_is_warned_of(tmp_path):
    data = Simulated(operator_file(tmp_path, "np.ones((5, np.prod(shape)))"), simulation={"refine": 2}).data()
    assert "about 4 times the inversion's own" in data.warnings[0]


def test_the_shipped_thin_rays_are_the_same_on_any_grid():
    rays = {"kind": "operator", "file": str(ROOT / "workflow/studies/thin_rays.py")}
    board = {"kind": "checkerboard", "block": 2}  # the coarse cells hold it exactly
    made = Simulated({"grid": {"shape": [6, 8]}, "survey": rays}, board, simulation={"refine": 3})
    depths = (np.arange(30) + 0.5) * 32 / 30
    np.testing.assert_allclose(
        made.physics.lengths, np.hypot(24, depths[:, None] - depths).ravel(), rtol=1e-5
    )
    assert made.data().modelling_error < 1e-5


def test_the_finer_grid_counts_toward_memory_and_the_limits():
    plain, refined = (study_of({}, simulation={"refine": k}).costs for k in (1, 2))
    assert refined.memory_mb("fine_operator") > 4 * plain.memory_mb("operator")
    assert refined.memory_mb("operator") < 1.05 * plain.memory_mb("operator")
    with pytest.raises(InputError, match=r"simulation\.refine: on 262,144,000 voxels"):
        study_of({}, simulation={"refine": 10})
