"""GCV against the discrepancy principle and the best parameter, on the paper's survey at full size."""

import math

import numpy as np

from benchmarks.study import Study
from benchmarks.table import heading, row
from tomoreg import invert
from tomoreg.analysis.metrics import error_percent
from tomoreg.api.arrays import make_problem, make_solver
from tomoreg.fitting.curve import trace
from tomoreg.fitting.linear import LinearInversion
from tomoreg.forward.noise import draw_noise
from tomoreg.forward.operator import Operator
from tomoreg.forward.spectrum import symmetric_spectrum
from tomoreg.models.generated import salt_background, salt_body
from tomoreg.native.threads import serial_blas
from tomoreg.physics.parameterization import Observations
from tomoreg.solvers.linear import LinearMap, gram_norm

DOMES = (201, 202)  # the rules' defaults were fixed on dome 101
LEVELS = (0.02, 0.1, 0.5)
METHODS = ("tv", "l1-dt", "laplacian")


def _least_error(
    operator: Operator, data: np.ndarray, noise_norm: float, method: str, truth: np.ndarray
) -> float:
    problem = make_problem(operator, data, truth.shape, noise_norm)
    solver, rows = (
        make_solver(method, None, "converged", None),
        Observations(np.arange(len(data)), data, None),
    )
    with serial_blas():
        curve = trace(LinearInversion(problem, None, solver, rows), noise_norm / math.sqrt(len(data)))
    return min(error_percent(estimate.fit.model, truth) for estimate in curve)


def main(domes: tuple[int, ...] = DOMES) -> None:
    study = Study()
    operator, shape = study.operator(), study.grid.shape
    operator.spectrum = symmetric_spectrum(operator.tiles)
    operator.gram_norm = gram_norm(LinearMap(operator.matvec, operator.rmatvec), study.data(operator)[0])
    settings = {"shape": shape, "iterations": "converged"}
    errors = ("error at the discrepancy", "GCV", "best", "GCV over best")
    heading("dome", "noise", "method", *errors, "noise found", "GCV's time", "GCV's products")
    for dome in domes:
        truth = salt_body(shape, dome) + salt_background(shape, dome)
        clean = operator @ truth.ravel()
        for level in LEVELS:
            noise = draw_noise(clean, level, dome)
            data, noise_norm = (clean + noise).astype(np.float32), float(np.linalg.norm(noise))
            for method in METHODS:
                # A short run first loads the compiled loops.
                invert(operator, data, method, parameter=1, shape=shape, iterations=1)
                told = invert(operator, data, method, noise_norm=noise_norm, **settings)
                gcv = invert(operator, data, method, tuning="gcv", **settings)
                assert told.reached and gcv.reached
                plain, own = (error_percent(fit.model, truth) for fit in (told, gcv))
                best = _least_error(operator, data, noise_norm, method, truth)
                row(
                    dome,
                    f"{level:.0%}",
                    method,
                    *(f"{error:.2f}" for error in (plain, own, best)),
                    f"{own / best - 1:+.1%}",
                    f"{gcv.noise_norm / noise_norm:.3f}",
                    f"{gcv.cost.seconds / told.cost.seconds:.1f}×",
                    f"{gcv.cost.products / told.cost.products:.1f}×",
                )
