"""Noise on a survey, a user's own function, and data from another program."""

import numpy as np
import pandas as pd
import pytest
from picks import crosshole_picks, station_paths
from shared_files import shared
from simulated import CUBE, DOME, Simulated, on_table, study_of

from tomoreg.errors import InputError
from tomoreg.forward.noise import draw_noise
from tomoreg.stages.clean_data import disagreement

norm = np.linalg.norm
PICKS = crosshole_picks(7)


@pytest.fixture
def kernels(tmp_path):
    return on_table(tmp_path, PICKS, [8, 10], wavelengths=[2])


def test_the_defaults_give_the_operators_own_data_with_white_noise():
    made = Simulated(CUBE)
    clean = made.physics.operator.matvec(made.truth["model"].values.ravel())
    observed = (clean + draw_noise(clean, 0.1, 4, "mine", "full")).astype(np.float32)
    assert np.array_equal(made.data(4)["observed"], observed) and made.study.simulation.settings is None


@pytest.mark.parametrize("kind", ["pair", "source", "receiver", "station"])
def test_rows_share_their_noise_by_the_stated_kind(tmp_path, kind):
    places = [(0, 0), (10, 0), (10, 8), (0, 8)]
    ends = np.array([(0, 1), (1, 0), (0, 2), (3, 2), (1, 3)])
    columns = ["source_x", "source_z", "receiver_x", "receiver_z"]
    table = pd.DataFrame([[*places[a], *places[b]] for a, b in ends], columns=columns)
    physics = Simulated(on_table(tmp_path, table, [6, 6], wavelengths=[2, 3])).physics
    rows = ends.repeat(2, axis=0)
    common = {
        "pair": lambda a, b: set(a) == set(b),
        "source": lambda a, b: a[0] == b[0],
        "receiver": lambda a, b: a[1] == b[1],
        "station": lambda a, b: len({*a} & {*b}),
    }[kind]
    groups = physics.groups(kind).toarray()
    assert np.array_equal(groups @ groups.T, [[common(a, b) for a in rows] for b in rows])


def test_the_kinds_of_noise_combine():
    made = Simulated(CUBE, simulation={"distribution": "student", "proportional": True, "shared": 1})
    data = made.data()
    relative = (
        ((data["observed"] - data["clean"]) / abs(data["clean"])).to_series().groupby(data["pair"].values)
    )
    assert relative.std().max() < 1e-5 < relative.mean().std()
    assert data.noise_norm == pytest.approx(0.1 * norm(data["clean"]), rel=1e-5)


def test_noise_that_no_rows_share_is_said_to_be_so(kernels):
    assert "each pair has one datum" in study_of(kernels, simulation={"shared": 0.5}).notices[-1]


@pytest.mark.parametrize(
    ("simulation", "message"),
    [
        ({"degrees_of_freedom": 5}, "Add `distribution: student`"),
        ({"shared_by": "source"}, "needs the share"),
        ({"shared": 1.5}, "simulation.shared"),
        ({"file": "a.py", "shared": 0.5}, "`shared` has no effect"),
        ({"file": "absent.py"}, "simulation.file: there is no file 'absent.py'"),
    ],
)
def test_keys_that_cannot_work_are_refused(simulation, message):
    with pytest.raises(InputError, match=message):
        study_of(CUBE, simulation=simulation)


def with_function(folder, layout, source, **simulation):
    (folder / "my_data.py").write_text(source)
    return Simulated(layout, simulation={"file": str(folder / "my_data.py")} | simulation)


def test_the_docs_function_draws_by_the_seed(tmp_path, kernels, blocks):
    made = with_function(tmp_path, kernels, blocks("how-to/own-survey.md", "python")[0])
    first, again, second = made.data(0), made.data(0), made.data(1)
    assert first.equals(again) and not first["observed"].equals(second["observed"])
    assert first.target_norm == pytest.approx(norm(first["observed"] - first["clean"]), rel=1e-5)


def test_a_function_gets_the_fine_model_and_the_rows_and_cannot_change_them(tmp_path, kernels):
    (tmp_path / "beside.py").write_text("ONE = 1\n")
    source = (
        "from beside import ONE\n"
        "def simulate(clean, model, survey):\n"
        "    clean += ONE + model.sizes['z'] + survey['source'].values[:, 2]\n"
        "    return clean\n"
    )
    made = with_function(tmp_path, kernels, source, refine=2)
    data = made.data()
    np.testing.assert_allclose(data["observed"] - data["clean"], 21 + PICKS["source_z"], rtol=1e-5)
    assert [path.name for path in made.study.simulation.files] == ["my_data.py", "beside.py"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def make(clean): return clean", "defines no function `simulate`"),
        ("def simulate(claen): return claen", "Did you mean 'clean'"),
        ("def simulate(clean): return 1 / 0", "line 1: ZeroDivisionError"),
        ("def simulate(clean): return clean[1:]", r"shape \(24,\). Return 25"),
        ("def simulate(clean): pass", "returned NoneType"),
        ("def simulate(clean): return clean, 1", "returned tuple"),
        ("def simulate(**given): return given['clean'] * float('nan')", "returned nan for row 0"),
        ("def simulate(clean): return clean", "adds no noise"),
    ],
)
def test_a_faulty_function_gets_one_message_that_names_its_file(tmp_path, kernels, source, message):
    with pytest.raises(InputError, match=rf"my_data\.py.*{message}"):
        with_function(tmp_path, kernels, source).data()


@pytest.mark.parametrize("name", ["given.npy", "given.csv", "survey.csv"])
def test_signed_data_from_another_program_stand_in_for_the_clean_ones(tmp_path, kernels, name):
    board = {"kind": "checkerboard", "block": 3}
    own = Simulated(kernels, board).data()["clean"].values
    np.save(tmp_path / "given.npy", given := 1.05 * own)
    PICKS.assign(time=given)[::-1].to_csv(tmp_path / "given.csv", index=False)  # matched by position
    PICKS.assign(time=given).to_csv(tmp_path / "survey.csv", index=False)
    data = Simulated(kernels, board | {"data": str(tmp_path / name)}).data()
    np.testing.assert_allclose(data["clean"], given, rtol=1e-6)
    assert given.min() < 0 and data.warnings == []
    assert (data.noise_share, data.modelling_error) == pytest.approx((0.1, 0.05 / 1.05), rel=1e-4)


def test_a_maps_velocities_become_slownesses(tmp_path):
    table = station_paths(np.zeros(12))[0].assign(**{"error [km/s]": 0.03})
    model = DOME | {"data": {"path": str(tmp_path / "survey.csv"), "add_noise": False}}
    data, velocity = Simulated(on_table(tmp_path, table), model).data(), table["velocity [km/s]"]
    np.testing.assert_allclose(data["observed"], 1 / velocity)
    assert (data.target, data.target_norm) == ("noise", pytest.approx(norm(0.03 / velocity**2)))


def test_data_as_they_are_run_once_and_without_errors_aim_at_the_true_models_misfit(tmp_path, kernels):
    own = Simulated(kernels).data()
    np.save(tmp_path / "given.npy", own["observed"])
    made = Simulated(
        kernels, DOME | {"data": {"path": str(tmp_path / "given.npy"), "add_noise": False}}, seeds=5
    )
    data, (cell,) = made.data(), made.study.cells
    assert np.array_equal(data["observed"], own["observed"]) and (cell.seeds, cell.noise) == ([0], 0)
    assert (data.target, data.target_norm) == ("total", pytest.approx(own.noise_norm))


@pytest.mark.parametrize(
    ("values", "data", "sections", "message"),
    [
        (np.ones(24), {}, {}, "24 rows, but the survey has 25"),
        (np.ones((5, 5)), {}, {}, "Save a vector"),
        (np.append(np.ones(24), np.nan), {}, {}, "index 24 is nan"),
        (np.ones(25), {"path": "absent.csv"}, {}, "models.mine.data: there is no file"),
        (np.ones(25), {}, {"vary": ["noise", "model"]}, "Remove `model` from `vary`"),
        (np.ones(25), {"add_noise": False}, {"noise": [0.1, 0.2]}, "Give one `noise`"),
        (np.ones(25), {"add_noise": False}, {"simulation": {"target": "noise"}}, "states no errors"),
    ],
)
def test_given_data_that_cannot_serve_are_refused(tmp_path, kernels, values, data, sections, message):
    np.save(tmp_path / "given.npy", values)
    with pytest.raises(InputError, match=message):
        study_of(kernels, DOME | {"data": {"path": str(tmp_path / "given.npy")} | data}, **sections)


@pytest.mark.parametrize("mean", [0, 10])
@pytest.mark.parametrize(
    ("change", "word"),
    [(lambda d: 1000 * d, "their unit."), (np.negative, "their sign."), (np.flip, "order"), (np.copy, "")],
)
def test_another_unit_sign_or_order_is_recognized(mean, change, word):
    predicted, error = np.random.default_rng(0).normal(size=(2, 300)) + np.array([[mean], [0]])
    said = disagreement(change(predicted + 0.2 * error), predicted, norm(predicted))
    assert word in said and bool(said) == bool(word)


@pytest.mark.parametrize("name", ["synthetic_crosshole", "synthetic_refraction"])
def test_pygimlis_times_lie_near_our_own_for_their_true_model(name):
    picks, true = (str(shared(f"data/{name}{end}")) for end in (".sgt", "_true.npz"))
    model = {"kind": "file", "path": true, "variable": "velocity", "data": picks}
    data = Simulated({"survey": {"kind": "table", "path": picks}}, model, noise=0.001).data()
    assert data.warnings == [] and 0.002 < data.modelling_error < 0.015
