"""How time and memory grow with the grid and the survey."""

from benchmarks.study import Study, median_seconds, timed
from tomoreg import invert
from tomoreg.forward.spectrum import symmetric_spectrum

SIZES = [(32, 100), (64, 100), (128, 100), (64, 1000)]
COLUMNS = [
    "kernels (s)",
    "stored (MB)",
    "A and Aᵀ (ms)",
    "spectrum (s)",
    "converged TV (s)",
    "its iterations",
]


def measure(side: int, pairs: int) -> list[str]:
    study = Study(side, pairs)
    building, operator = timed(study.operator)
    data, noise_norm = study.data(operator)
    stored = (operator.tiles.plain.values.nbytes + operator.tiles.folded.values.nbytes) / 1e6
    products = 1000 * median_seconds(lambda: operator.rmatvec(operator.matvec(study.model)), 2)
    spectrum = "none"
    if pairs <= 300:  # where the workflow computes it
        seconds, operator.spectrum = timed(lambda: symmetric_spectrum(operator.tiles))
        spectrum = f"{seconds:.1f}"
    solving, fit = timed(
        lambda: invert(
            operator, data, "tv", shape=study.grid.shape, noise_norm=noise_norm, iterations="converged"
        )
    )
    assert fit.reached
    return [
        f"{building:.1f}",
        f"{stored:.0f}",
        f"{products:.1f}",
        spectrum,
        f"{solving:.1f}",
        str(fit.iterations),
    ]
