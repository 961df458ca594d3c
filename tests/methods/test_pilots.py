import collections
import itertools

import numpy as np
import pytest
from problems import dense_problem, small_symmetric

from tomoreg import invert
from tomoreg.forward.noise import draw_noise
from tomoreg.inversion import make_problem
from tomoreg.methods.forecast import extrapolate, forecast
from tomoreg.methods.landing import Forks
from tomoreg.methods.pilots import PilotedSearch
from tomoreg.methods.registry import make_method
from tomoreg.models.generated import salt_background, salt_body
from tomoreg.solvers.steps import Step, Stepper, run

STEPS = np.arange(1, 1001)


def test_a_course_is_extrapolated_and_a_longer_one_sharpens_that():
    course = 0.02 + 2 / np.sqrt(STEPS)
    assert extrapolate(course[:100], 1000).excess == pytest.approx(course[-1])
    rippling = course + 0.03 * np.sin(STEPS / 9)
    alone, compared = (forecast(rippling[:100] + 0.01, 1000, known) for known in ({}, {1.0: rippling}))
    assert compared.excess == pytest.approx(rippling[-1] + 0.01)
    assert compared.doubt < alone.doubt / 5


def test_pilots_save_steps_and_the_result_is_a_whole_run():
    operator, shape = small_symmetric().operator, (16,) * 3
    clean = operator @ (salt_body(shape, 0) + salt_background(shape, 0)).ravel()
    noise = draw_noise(clean, 0.1, 0)
    known = {"shape": shape, "noise_norm": np.linalg.norm(noise)}
    fit = invert(operator, clean + noise, "l2", iterations=200, **known)
    assert (fit.status, fit.iterations, len(fit.history)) == ("ok", 200, 200)
    assert fit.trials[0].iterations < 200
    assert sum(trial.iterations for trial in fit.trials) < 3.5 * 200
    whole = make_method("l2").solve(make_problem(operator, clean + noise, **known), fit.parameter, 200)
    assert np.array_equal(fit.model, whole.last.model)


def searched(start, guess, resume=None, largest_count=None):
    """`start` and `resume` give a misfit ratio for each step."""
    problem = make_problem(np.ones((1, 1)), [0.0], (1, 1), 1.0)

    def steps(ratios):
        return (Step(np.full((1, 1, 1), ratio), ratio, 0) for ratio in ratios)

    stepper = Stepper(lambda at: steps(start(at)), resume=resume and (lambda k, fork: steps(resume(k, fork))))
    return PilotedSearch(problem, stepper, 1000, 1e-3, largest_count).run(guess, 0.2)


def test_a_jittering_count_lands_by_its_last_steps_and_only_from_nearby():
    costs, endings = [], collections.Counter()
    for seed in range(40):
        jitter = np.random.default_rng(seed).normal(0, 0.003, 50_001)

        def start(k, jitter=jitter):
            return (k / 1900) ** -0.18 * (STEPS / 1000) ** -0.027 + jitter[k] * STEPS / 1000

        def resume(k, fork, start=start):
            """It goes on from the checkpoint's own misfit."""
            later = start(k)[fork.taken - 1 :]
            return later[1:] + (fork.latest.item() - later[0]) * np.linspace(1, 0.5, 1000 - fork.taken)

        found = searched(start, 1200, resume, largest_count=50_000)
        assert (found.status, len(found.solution.history)) == ("ok", 1000)
        assert found.solution.last.misfit == found.chosen.misfit_ratio == pytest.approx(1, abs=1e-3)
        last_whole = [trial for trial in found.trials if trial.iterations == 1000][-1]
        assert last_whole.misfit_ratio == pytest.approx(1, abs=8e-3)
        assert found.chosen.parameter == pytest.approx(last_whole.parameter, rel=0.15)
        endings[found.chosen.iterations] += 1
        costs.append(sum(trial.iterations for trial in found.trials) / 1000)
    assert set(endings) == {1000, 300, 100}
    assert np.mean(costs) < 2.5


def test_a_miss_is_mended_from_the_latest_checkpoint_that_reaches_it():
    p, iterations = dense_problem((8, 4, 4), 70), 400
    stepper = make_method("l0-haar").stepper(make_problem(p.A, p.d, **p.known))
    forks = Forks(iterations)
    whole = run(stepper.start(20), iterations, forks.watch)
    assert forks.nearest(0.009) is None
    assert Forks(100).nearest(0.006) is Forks(iterations, taken=280).nearest(0.006) is None
    for miss, taken in ((0.002, 360), (0.006, 280)):
        fork = forks.nearest(miss)[1]
        assert fork.taken == taken
        again = run(stepper.resume(20, fork), iterations - taken)
        np.testing.assert_allclose(again.last.model, whole.last.model, atol=1e-10)


@pytest.mark.parametrize("late_change", [0.5, 3])
def test_misleading_first_steps_only_cost_time(late_change):
    found = searched(lambda mu: mu**0.2 * np.where(STEPS > 800, late_change, 1), 7.0)
    assert (found.status, found.chosen.iterations) == ("ok", 1000)
    assert found.chosen.parameter == pytest.approx(late_change**-5, rel=0.01)


@pytest.mark.parametrize(
    ("ratio", "status"), [(lambda mu: 1.5 + mu, "unreachable"), (lambda mu: 0.8 * mu / (1 + mu), "overfits")]
)
def test_only_whole_runs_can_give_up(ratio, status):
    found = searched(lambda mu: np.full(1000, ratio(mu)), 1.0)
    assert (found.status, found.chosen.iterations) == (status, 1000)


def test_a_pilot_that_is_asked_for_again_goes_on_from_where_it_stopped():
    begun, taken = [], itertools.count()

    def start(k):
        begun.append(k)
        for _ in STEPS:
            next(taken)
            yield 1.02 if k == 100 else 0.95 if k > 100 else 1.2

    found = searched(start, 100, largest_count=101)
    assert sum(trial.iterations for trial in found.trials) == next(taken)
    assert [trial.parameter for trial in found.trials] == begun
    assert all(earlier != later for earlier, later in itertools.pairwise(begun))
    assert (found.status, found.chosen.parameter, len(found.solution.history)) == ("missed", 101, 1000)
