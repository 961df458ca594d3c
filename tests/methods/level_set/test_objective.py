import numpy as np
import pytest
from problems import dense_problem
from scipy import fft, special

from tomoreg.api.arrays import make_problem
from tomoreg.methods.level_set.body import Shape, shape_of
from tomoreg.methods.level_set.fields import Cosines, Matern, likeliest_field
from tomoreg.methods.level_set.objective import Body, Objective
from tomoreg.methods.level_set.rows import Rows
from tomoreg.methods.level_set.state import State
from tomoreg.methods.level_set.surface import surface_of

CUBES = (1.0, 1.0, 1.0)


def state_of(with_body, held_out_shift=0.0):
    known = dense_problem()
    used = np.arange(len(known.d)) % 5 > 0
    problem = make_problem(known.A, known.d + held_out_shift * ~used, **known.known)
    cosines, body = Cosines(known.shape, (1.0, 2.0, 1.5)), Body(Shape(3.0, 0.2, 3), 0.8, False, 2.0)
    objective = Objective(
        Rows(problem, used, 1.3), cosines, Matern(0.2, 1.5, 3), body if with_body else None, 0.4
    )
    size = 2 * cosines.size + 1 if with_body else cosines.size
    return State(objective, np.random.default_rng(0).standard_normal(size))


@pytest.mark.parametrize("with_body", [False, True])
@pytest.mark.parametrize("weight", [0.0, 0.7])
def test_the_gradient_is_that_of_finite_differences(with_body, weight):
    state = state_of(with_body)
    evaluate, at = state.objective.evaluate, state.unknowns

    def value(unknowns):
        found = evaluate(unknowns)
        return found.penalty + weight * found.misfit

    slopes = np.array([value(at + step) - value(at - step) for step in 1e-5 * np.eye(at.size)]) / 2e-5
    assert evaluate(at).gradient(weight) == pytest.approx(slopes, rel=1e-4, abs=1e-3)


def test_the_solvers_unknowns_describe_the_same_model():
    state = state_of(True)
    shifted = state.objective.shifted(state.unknowns, 1)
    assert state.objective.evaluate(shifted).model == pytest.approx(state.model)
    assert state.objective.shifted(shifted, -1) == pytest.approx(state.unknowns)


def test_held_out_data_do_not_move_a_fit():
    plain, shifted = (state_of(True, shift).advance(5)[0].unknowns for shift in (0.0, 100.0))
    assert np.array_equal(plain, shifted)


def test_the_share_is_the_normal_distribution_function():
    level = np.linspace(-30, 30, 1001)
    assert surface_of(level).share == pytest.approx(special.ndtr(level), abs=1e-7)


def test_the_shell_measures_a_spheres_area():
    level = 4 * (12 - np.linalg.norm(np.indices((40,) * 3) - 19.3, axis=0))
    assert 4 * surface_of(level).shell == pytest.approx(4 * np.pi * 12**2, rel=0.01)


def test_the_halved_cosines_are_scipys():
    volume = np.random.default_rng(0).standard_normal((70, 1, 9))
    expected = fft.dctn(volume, norm="ortho")[:35].ravel()
    assert Cosines(volume.shape, CUBES, halved=True).analyse(volume) == pytest.approx(expected)


@pytest.mark.parametrize("field", [Matern(0.3, 2.0, 3.0), Matern(0.05, 4.0, 20.0)])
def test_a_fields_strength_and_length_are_recovered_through_noise(field):
    cosines, rng = Cosines((128, 1, 128), CUBES), np.random.default_rng(0)
    observed = np.sqrt(cosines.power(field) + 0.01) * rng.standard_normal(cosines.size)
    found = likeliest_field(cosines, observed, np.full(cosines.counts.size, 0.01), (0.003, 3.0))
    assert found[:2] == pytest.approx(field[:2], rel=0.15)


def test_a_body_drawn_from_a_prior_gives_that_prior_back():
    cosines, prior = Cosines((400, 1, 400), CUBES), Shape(8.0, 0.3, 2)
    draw = np.sqrt(cosines.power(prior.field)) * np.random.default_rng(0).standard_normal(cosines.size)
    found = shape_of(special.ndtr(prior.mean + cosines.synthesize(draw)), cosines)
    assert found == pytest.approx(prior, rel=0.2)
