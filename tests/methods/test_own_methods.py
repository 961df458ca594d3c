"""What a user's own method may do, and how its faults are caught."""

import numpy as np
import pytest
from problems import dense_problem, distance

import tomoreg
from tomoreg import InputError, check_method, invert
from tomoreg.methods.own_files import class_files, option_files
from tomoreg.methods.registry import make_method
from tomoreg.own_files import imported_files


def damped(problem, mu):
    A = np.stack([problem.adjoint(row).ravel() for row in np.eye(len(problem.data))])
    return A.T @ np.linalg.solve(A @ A.T + mu * np.eye(len(A)), problem.data)


class Ridge(tomoreg.SelfTuningMethod):
    """Its μ follows from the noise and the data, and its misfit is whatever comes of that."""

    def choose(self, problem, iterations):
        calls.append(problem.noise_norm)
        mu = 0.2 * problem.gram_norm * problem.noise_norm**2 / np.sum(problem.data.astype(float) ** 2)
        return tomoreg.Choice(damped(problem, mu), parameter=mu, iterations=7, estimates={"share": 0.2})


calls = []


def test_a_method_that_tunes_itself_runs_once_and_is_believed():
    p = dense_problem()
    calls.clear()
    fit = invert(p.A, p.d, Ridge(), **p.known)
    assert (fit.status, fit.iterations, fit.estimates, len(calls)) == ("ok", 7, {"share": 0.2}, 1)
    assert fit.misfit_ratio < 0.9
    again = invert(p.A, p.d, "l2", shape=p.shape, parameter=fit.parameter, iterations="converged")
    assert distance(again.model, fit.model) < 1e-6
    assert check_method(Ridge())[0] == "stops by its own rule"


def test_beside_rules_that_are_not_told_the_noise_it_is_not_told_either():
    p = dense_problem()
    calls.clear()
    first, second = (invert(p.A, p.d, Ridge(), shape=p.shape, tuning="gcv", noise_norm=n) for n in (1, 100))
    assert first.reached and calls[0] == calls[1] and np.array_equal(first.model, second.model)
    with pytest.raises(InputError, match="chooses its own parameter"):
        invert(p.A, p.d, Ridge(), shape=p.shape, parameter=1)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda m: m, "returned a ndarray. Return tomoreg.Choice"),
        (lambda m: tomoreg.Choice(m, parameter=np.nan), "no finite number"),
        (lambda m: tomoreg.Choice(m, estimates={"a": [1, 2]}), "no finite number"),
        (lambda m: tomoreg.Choice(m[:2]), "returned shape"),
        (lambda m: tomoreg.Choice(m + np.nan), "NaN"),
    ],
)
def test_a_faulty_choice_gets_one_message(answer, message):
    class Faulty(tomoreg.SelfTuningMethod):
        def choose(self, problem, iterations):
            return answer(problem.zeros())

    p = dense_problem()
    with pytest.raises(InputError, match=message):
        invert(p.A, p.d, Faulty(), **p.known)


def test_a_solver_that_ignores_mu_is_pointed_to_the_right_base_class():
    class Deaf(tomoreg.Method):
        def solve(self, problem, mu, iterations):
            return damped(problem, 1e-3)

    p = dense_problem()
    assert "SelfTuningMethod" in invert(p.A, p.d, Deaf(), **p.known).warnings[0]


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("failure", [np.nan, np.inf, 1e20])
@pytest.mark.parametrize(("guess", "stable"), [(1e-4, (0.3, np.inf)), (1e3, (0, 3)), (30, (0.7, 100))])
def test_the_search_lands_past_runs_that_diverge(guess, stable, failure):
    """The guess and the range of stable runs are multiples of the right μ."""
    p = dense_problem()
    right = invert(p.A, p.d, "l2", iterations="converged", **p.known).parameter

    class Unstable(tomoreg.Method):
        def first_guess(self, problem):
            return guess * right

        def solve(self, problem, mu, iterations):
            return damped(problem, mu) if stable[0] < mu / right < stable[1] else np.full(p.shape, failure)

    fit = invert(p.A, p.d, Unstable(), **p.known)
    assert (fit.status, fit.parameter) == ("ok", pytest.approx(right, rel=0.01))


@pytest.mark.parametrize("tuning", ["discrepancy", "gcv"])
@pytest.mark.parametrize(
    "change", ["problem.data -= 1", "problem.data = problem.data / 2", "problem.noise_norm *= 2"]
)
def test_a_method_that_changes_its_problem_is_stopped(change, tuning):
    class Meddler(tomoreg.Method):
        def solve(self, problem, mu, iterations):
            exec(change, {"problem": problem})
            return damped(problem, mu)

    p = dense_problem()
    with pytest.raises(InputError, match=r"Meddler changed problem\.data"):
        invert(p.A, p.d, Meddler(), tuning=tuning, **p.known)


class Lasso(tomoreg.ProximalMethod):
    def value(self, problem, model):
        return np.abs(model).sum()

    def prox(self, problem, model, step):
        return model - np.clip(model, -step, step)


@pytest.mark.parametrize("value", [lambda m: np.sum(m**2) / 2, lambda m: 2 * np.abs(m).sum(), lambda m: 0.0])
def test_a_value_that_is_not_that_of_the_prox_fails_the_check(value):
    class Mismatch(Lasso):
        def value(self, problem, model):
            return value(model)

    with pytest.raises(AssertionError, match="prox that minimizes step × value"):
        check_method(Mismatch())


def test_a_value_that_changes_its_argument_does_no_harm():
    class Careless(Lasso):
        def value(self, problem, model):
            return np.abs(model, out=model).sum()

    p = dense_problem()
    assert np.array_equal(*(invert(p.A, p.d, kind(), **p.known).model for kind in (Careless, Lasso)))


def test_a_proximal_method_with_no_value_is_told_what_to_do():
    class Denoiser(tomoreg.ProximalMethod):
        prox = Lasso.prox

    with pytest.raises(InputError, match=r"Denoiser lacks value.*derive its method from tomoreg\.Method"):
        Denoiser()


def test_a_random_method_gets_the_same_seed_in_every_trial():
    seeds = []

    class Random(tomoreg.Method):
        def solve(self, problem, mu, iterations):
            seeds.append(problem.seed)
            return damped(problem, mu)

    p = dense_problem()
    invert(p.A, p.d, Random(), seed=5, **p.known)
    assert len(seeds) > 1 and set(seeds) == {5}


_WITH_A_HELPER = """
import pathlib, numpy, tomoreg, helper

class Own(tomoreg.Method):
    weights: list[pathlib.Path] = []
    name: str = "plain"
    scale: float = helper.SCALE

    def solve(self, problem, mu, iterations):
        from tools.late import fail
        return fail()
"""


def test_a_methods_file_imports_its_own_neighbours_and_all_are_watched(tmp_path):
    for folder, scale in ((tmp_path / "a", 1), (tmp_path / "b", 2)):
        (folder / "tools").mkdir(parents=True)
        (folder / "own.py").write_text(_WITH_A_HELPER)
        (folder / "helper.py").write_text(f"import deeper\nSCALE = {scale}\n")
        (folder / "tools/late.py").write_text("from . import near\ndef fail():\n    return 1 / 0\n")
        for name in ("deeper.py", "unused.py", "tools/near.py", "w.npy", "v.npy"):
            (folder / name).write_text("")
        options = {"weights": [folder / "w.npy", folder / "absent.npy"], "name": str(folder / "v.npy")}
        method = make_method(folder / "own.py", options)
        assert method.scale == scale
    assert {file.relative_to(folder).as_posix() for file in imported_files(class_files(method))} == {
        "helper.py",
        "deeper.py",
        "tools/late.py",
        "tools/near.py",
    }
    assert option_files(method) == [folder / "w.npy", folder / "v.npy"]
    with pytest.raises(InputError, match=r"b/tools/late\.py, line 3: ZeroDivisionError"):
        check_method(folder / "own.py")
