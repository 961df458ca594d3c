"""How names, numbers and flags read, the same in tables, figures and the report."""

import math
from collections.abc import Iterable, Sequence

FLAG = "†"
FLAG_NOTE = f"{FLAG} A run did not reach its target, so it is not compared on equal terms."
MEASURED_NOTE = (
    "Measured times have no true model, so methods are ranked by cross-validated misfit, which rewards "
    "predicting held-out times, not a true image. Folds share most of their training data, so the "
    "tests use the Nadeau–Bengio variance correction and are approximate. The physics is limited to "
    "straight rays in a constant background."
)
ONE_SEED_NOTE = "no test is possible with one seed"

_PENALTIES = {"l0": "ℓ₀", "l1": "ℓ₁"}
_WAVELETS = {"haar": "Haar", "d4": "D4", "dt": "DT", "curvelet": "curvelet"}
_LABELS = {"l2": "ℓ₂", "laplacian": "Laplacian", "tv": "TV"} | {
    f"{penalty}-{wavelet}": f"{symbol}-{name}"
    for penalty, symbol in _PENALTIES.items()
    for wavelet, name in _WAVELETS.items()
}
_STATUSES = {
    "missed": "missed the target",
    "unreachable": "target out of reach",
    "zero-fits": "zero model fits",
    "overfits": "overfits",
    "not-converged": "not converged",
    "cross-validated": "cross-validated parameter",
}


def label(method: str) -> str:
    """A method's name in print. A user's variant keeps the name that the user gave it."""
    return _LABELS.get(method, method)


def flag_reason(statuses: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(_STATUSES.get(status, "missed the target") for status in statuses))


def decimals(value: float, half_width: float = math.nan) -> int:
    """One decimal as in the paper; more for a value below 1, or to resolve a narrow interval."""
    scale = half_width if half_width > 1e-9 * abs(value) else abs(value) / 10
    return min(4, max(1, -math.floor(math.log10(scale)))) if 0 < scale < math.inf else 1


def estimate(mean: float, low: float = math.nan, high: float = math.nan, least: int = 1) -> str:
    """A mean, with the half width of its interval where it has one."""
    if not math.isfinite(mean):
        return "–"
    half = (high - low) / 2
    digits = max(least, decimals(mean, half))
    return f"{mean:z.{digits}f}".replace("-", "−") + (f" ± {half:.{digits}f}" if math.isfinite(half) else "")


def p_text(p: float) -> str:
    if math.isnan(p):
        return "–"
    return "< 0.0001" if p < 1e-4 else f"{p:.2g}" if p < 0.01 else f"{p:.3f}"


def listing(words: Sequence[str]) -> str:
    return " and ".join(words) if len(words) < 3 else f"{', '.join(words[:-1])} and {words[-1]}"
