import numpy as np
import pytest
from problems import dense_problem, distance, small_symmetric
from scipy import sparse
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import LinearOperator

import tomoreg
from tomoreg import InputError, check_method, invert
from tomoreg.methods.registry import method_names
from tomoreg.models.generated import checkerboard
from tomoreg.transforms.catalog import make_frame

PAPER = ["l2", "laplacian", "l1-haar", "l1-d4", "l1-dt", "l0-haar", "l0-d4", "l0-dt", "tv"]


def test_the_public_surface():
    assert dir(tomoreg) == [
        "Choice",
        "InputError",
        "Method",
        "ProximalMethod",
        "SelfTuningMethod",
        "check_method",
        "invert",
        "invert_picks",
        "open_operator",
        "read_picks",
    ]
    assert all(callable(getattr(tomoreg, name)) for name in dir(tomoreg))


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in method_names() if name != "layers"])  # it needs a ground
def test_every_registered_method_conforms(name):
    assert "converges on a LinearOperator" in check_method(name)


@pytest.mark.parametrize(("name", "options"), [("l1-d4", {"refit": True}), ("tv", {"bounds": [None, 2]})])
def test_variants_conform(name, options):
    assert "meets the discrepancy target" in check_method(name, options)


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("name", PAPER)
def test_float32_stays_float32_and_units_do_not_matter(name, scale):
    p = dense_problem((8, 8, 8), 300)
    plain, scaled = (
        invert(
            (s * p.A).astype("f4"),
            (s * p.d).astype("f4"),
            name,
            shape=p.shape,
            noise_norm=s * p.noise_norm,
            tolerance=0.01,
        )
        for s in (1, scale)
    )
    assert plain.model.dtype == scaled.model.dtype == np.float32
    assert distance(scaled.model, plain.model) < 2e-3
    assert scaled.parameter == pytest.approx(
        plain.parameter * (1 if name.startswith("l0") else scale**2), rel=0.01
    )


@pytest.mark.parametrize("name", ["l1-dt", "tv"])
def test_a_result_does_not_depend_on_the_threads(name, monkeypatch):
    operator, models = small_symmetric().operator, []
    data = operator @ checkerboard((16,) * 3, 8).ravel()
    for threads in (1, 3):
        monkeypatch.setattr("tomoreg.native.threads.thread_count", lambda threads=threads: threads)
        models.append(
            invert(
                operator, data, name, shape=(16,) * 3, noise_norm=0.1 * np.linalg.norm(data), iterations=20
            ).model
        )
    assert np.array_equal(*models)


def test_l0_keeps_k_coefficients_and_the_refit_is_least_squares_on_its_support():
    p, frame = dense_problem((8, 4, 4), 70), make_frame("haar", (8, 4, 4))
    hard = invert(p.A, p.d, "l0-haar", tolerance=0.03, **p.known)
    assert np.count_nonzero(np.abs(frame.analyse(hard.model)) > 1e-9) == hard.parameter
    refit = invert(
        p.A, p.d, "l1-haar", iterations="converged", tolerance=0.03, options={"refit": True}, **p.known
    )
    support = np.abs(frame.analyse(refit.model)) > 1e-9
    correlation = frame.analyse((p.A.T @ (p.d - p.A @ refit.model.ravel())).reshape(p.shape))
    assert np.abs(correlation[support]).max() < 0.02 * refit.parameter


@pytest.mark.parametrize("iterations", [50, "converged"])
@pytest.mark.parametrize("name", ["l2", "l1-haar", "l0-haar", "tv"])
def test_targets_that_cannot_be_met_are_named(name, iterations, caplog):
    p = dense_problem((4, 4, 2), 70)
    fit = invert(p.A, p.d, name, shape=p.shape, noise_norm=2 * np.linalg.norm(p.d), iterations=iterations)
    assert (fit.status, fit.misfit_ratio, fit.model.any()) == ("zero-fits", pytest.approx(0.5), False)
    fit = invert(p.A, p.d, name, shape=p.shape, noise_norm=p.noise_norm / 100, iterations=iterations)
    assert (fit.status, fit.reached) == ("unreachable", False)
    assert fit.misfit_ratio == pytest.approx(
        100 * np.linalg.norm(p.A @ fit.model.ravel() - p.d) / p.noise_norm
    )
    assert "cannot be reached" in caplog.text


@pytest.mark.parametrize("name", ["laplacian", "tv", "tgv"])
def test_a_constant_that_fits_is_returned_and_flagged(name):
    p = dense_problem()
    fit = invert(p.A, p.A @ np.full(120, 3.0), name, shape=p.shape, noise_norm=0.1, iterations="converged")
    assert (fit.status, fit.parameter) == ("overfits", None)
    np.testing.assert_allclose(fit.model, 3)


def test_sparse_matrices_and_2d_shapes():
    p = dense_problem((6, 1, 7), 30)
    flat = invert(
        sparse.coo_matrix(p.A), p.d, "tv", shape=(6, 7), noise_norm=p.noise_norm, iterations="converged"
    )
    assert flat.model.shape == (6, 7)
    assert distance(flat.model, invert(p.A, p.d, "tv", iterations="converged", **p.known).model) < 1e-6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"method": "laplacain"}, "Did you mean 'laplacian'"),
        ({"method": "l1-bior2.2"}, "not an orthogonal wavelet"),
        ({"method": "l1"}, "needs a wavelet"),
        ({"options": {"bonds": [0, 1]}}, "bonds: unknown key. Did you mean 'bounds'"),
        ({"options": {"bounds": [1, 0]}}, "lower bound"),
        ({"shape": (6, 5, 5)}, "150 voxels, but A has 120 columns"),
        ({"d": np.ones(3)}, "A has 70 rows"),
        ({"d": np.full(70, np.nan)}, "NaN"),
        ({"A": np.full((70, 120), np.nan)}, "NaN"),
        ({"A": "matrix.npz"}, "no operator"),
        ({"A": LinearOperator((70, 120), lambda m: m[:70], dtype=float)}, "no adjoint"),
        (
            {"A": LinearOperator((70, 120), lambda m: m[:70], lambda d: np.ones(120), dtype=float)},
            "not the adjoint",
        ),
        ({"noise_norm": 0}, "noise_norm"),
        ({"iterations": "converge"}, "iterations"),
    ],
)
def test_bad_arguments_get_one_clear_message(change, message):
    p = dense_problem()
    with pytest.raises(InputError, match=message):
        invert(**{"A": p.A, "d": p.d, "method": "tv"} | p.known | change)


def test_a_mask_is_never_dropped():
    p = dense_problem()
    gappy = np.ma.masked_array(p.d, np.arange(len(p.d)) == 3)
    for matrix, data, name in [
        (p.A, gappy, "d"),
        (p.A, list(gappy), "d"),
        (np.ma.masked_less(p.A, -1), p.d, "A"),
    ]:
        with pytest.raises(InputError, match=f"^{name}: some of it is masked"):
            invert(matrix, data, "l2", **p.known)
    unmasked = invert(np.ma.masked_invalid(p.A), np.ma.masked_invalid(p.d), "l2", **p.known)
    assert np.array_equal(unmasked.model, invert(p.A, p.d, "l2", **p.known).model)


@pytest.mark.parametrize(
    ("iterations", "options", "idle"),
    [
        ("converged", {"floor": 0.3, "restart": 2, "precision": 0.01}, ["floor", "restart"]),
        (20, {"floor": 0.3, "bounds": [-1, 2]}, ["floor"]),
        (20, {"floor": 0.3, "precision": 0.01, "max_iterations": 5}, ["precision", "max_iterations"]),
        ("converged", {"floor": 3e-3}, []),
    ],
)
def test_options_with_no_effect_are_named(iterations, options, idle, caplog):
    p = dense_problem()
    invert(p.A, p.d, "tv", iterations=iterations, options=options, tolerance=0.1, **p.known)
    assert [message.split()[2] for message in caplog.messages if "has no effect" in message] == idle


@pytest.mark.parametrize("iterations", [100, "converged"])
@pytest.mark.parametrize(
    ("name", "bounds"), [("tv", [0.0, 0.1]), ("huber-tv", [None, 0.0]), ("tv", [3.0, None])]
)
def test_bounds_that_no_model_can_meet_are_named(name, bounds, iterations):
    p = dense_problem((4, 4, 2), 70)
    fit = invert(p.A, p.d, name, iterations=iterations, options={"bounds": bounds}, **p.known)
    assert fit.status == "unreachable"
    assert f"bounds {bounds}" in fit.message
    limits = (-np.inf if bounds[0] is None else bounds[0], np.inf if bounds[1] is None else bounds[1])
    assert np.array_equal(fit.model, np.clip(fit.model, *limits))
    closest = np.linalg.norm(lsq_linear(p.A, p.d, limits).fun) / p.noise_norm
    assert closest <= fit.misfit_ratio <= 1.04 * closest
    assert sum(trial.iterations for trial in fit.trials) <= 1500
