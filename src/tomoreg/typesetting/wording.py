"""How names, numbers and flags read, the same in tables, figures and the report."""

import math
import re
from collections.abc import Sequence

from tomoreg.analysis.metric_names import describe, is_percent
from tomoreg.analysis.paper import CITATION

FLAG = "†"
FLAG_NOTE = f"{FLAG} A run did not reach its target, so it is not compared on equal terms."
WITHHELD = "‡"
MEASURED_NOTE = (
    "Measured data have no true model, so methods are ranked by cross-validated misfit, which rewards "
    "predicting held-out data, not a true image. Folds share most of their training data, so the "
    "tests use the Nadeau–Bengio variance correction and are approximate."
)
NEW_SHOTS_NOTE = (
    "The picks of a shot share errors, so the folds speak only for more picks of the same shots. New-shots "
    "Holm p is from a jackknife in which each shot, or each station of a map, is one sample."
)
PAPER_NOTE = f"Paper: {CITATION}; one noise draw, on its own random survey."
BEST_NOTE = (
    "The best parameter was picked with the true model in view. Its error is a bound that no user can reach."
)
CALIBRATION_NOTE = (
    "An honest uncertainty holds the truth within twice its size in 95% of the covered cells: less is too "
    "sure, and more is too cautious. Of two that are honest, the one with the narrower interval says more. "
    "Its width is the median of four times the uncertainty, in ln(velocity) where the study has velocities."
)
SWEEP_NOTE = (
    "The values of a sweep are ranked on the very data that would pick the best of them, so the best one "
    "is chosen with hindsight, and its score is a bound that no user can count on."
)

_PENALTIES = {"l0": "ℓ₀", "l1": "ℓ₁"}
_WAVELETS = {"haar": "Haar", "d4": "D4", "dt": "DT", "curvelet": "curvelet"}
_NAMES = {"laplacian": "Laplacian", "layers": "Layers", "lsqr": "LSQR", "matern": "Matérn", "tv": "TV"}
_LABELS = {"l2": "ℓ₂", **_NAMES} | {
    f"{penalty}-{wavelet}": f"{symbol}-{name}"
    for penalty, symbol in _PENALTIES.items()
    for wavelet, name in _WAVELETS.items()
}
_FULL_NAMES = {
    "l2": "ℓ₂ damping, or Tikhonov regularization",
    "laplacian": "smoothing by a penalty on the Laplacian",
    "lsqr": "least squares by LSQR, stopped early",
    "l1": "ℓ₁ penalty on the coefficients in {}",
    "l0": "ℓ₀ constraint on the coefficients in {}",
    "tv": "total variation",
    "huber-tv": "total variation with Huber's rounding",
    "tgv": "total generalized variation",
    "tv-smooth": "a blocky part under total variation, plus a smooth part",
    "two-phase": "a body and a background of two values",
    "level-set": "a body bounded by a level set, in a smooth background",
    "matern": "Gaussian prior with a Matérn covariance that is learnt from the data",
    "layers": "a layered model whose interfaces are found from the data",
}
_FULL_WAVELETS = {
    "haar": "the Haar wavelet",
    "d4": "the Daubechies-4 wavelet",
    "dt": "the dual-tree complex wavelet",
    "curvelet": "curvelets",
}


def label(method: str) -> str:
    """A method's name in print. A user's variant keeps the name that the user gave it."""
    return _LABELS.get(method, method)


def full_name(penalty: str, wavelet: str | None) -> str:
    """A built-in method in words. It is empty for any other method."""
    if penalty not in _FULL_NAMES:
        return ""
    return _FULL_NAMES[penalty].format(_FULL_WAVELETS.get(wavelet or "", f"the {wavelet} wavelet"))


def mark(flagged: bool, withheld: bool) -> str:
    """The sign that follows a name or a number. ‡ for no verdict takes the place of † for a missed target."""
    return f" {WITHHELD}" if withheld else f" {FLAG}" if flagged else ""


def is_marked(text: str) -> bool:
    return FLAG in text or WITHHELD in text


def without_numbers(sentence: str) -> str:
    """Two sentences that agree in this say the same thing."""
    return re.sub(r"[-−+]?\d[\d.,]*(e[-+]?\d+)?", "0", sentence)


def unit(metric: str, misfit_unit: str = "") -> str:
    """The text that follows a number of this metric."""
    return "%" if is_percent(metric) else f" {misfit_unit}".rstrip()


def heading(metric: str, misfit_unit: str = "") -> str:
    symbol = unit(metric, misfit_unit).strip()
    return describe(metric)[0].upper() + describe(metric)[1:] + (f" ({symbol})" if symbol else "")


def margin_text(margin: float, metric: str, misfit_unit: str = "") -> str:
    if is_percent(metric):
        return f"{margin:g} point{'' if margin == 1 else 's'}"
    return f"{margin:.2g}{unit(metric, misfit_unit)}"


def scope_sentence(varied: str, holds_for: str) -> str:
    if varied == "nothing":
        return f"Nothing was varied, so this holds only for {holds_for}."
    sources = listing(varied.split(", "))
    return f"{'Only the' if ',' not in varied else 'The'} {sources} varied, so this holds for {holds_for}."


def share_text(share: float) -> str:
    """A whole percentage, which is never 0% or 100% for a share that is only near them."""
    if math.isnan(share):
        return "–"
    return f"{100 * share:.0f}%" if share in (0, 1) else f"{min(max(100 * share, 1), 99):.0f}%"


def rounded(value: float, digits: int = 3) -> str:
    """The value to so many significant digits, with no exponent for a number such as 2200."""
    return f"{float(f'{value:.{digits}g}'):zg}".replace("-", "−")


def span_text(low: float, high: float, digits: int = 2) -> str:
    """As in "3.1 to 12", or one number if both read the same."""
    return " to ".join(dict.fromkeys(rounded(end, digits) for end in (low, high)))


def decimals(value: float, half_width: float = math.nan) -> int:
    """One decimal as in the paper; more for a value below 1, or to resolve a narrow interval."""
    scale = half_width if half_width > 1e-9 * abs(value) else abs(value) / 10
    return min(4, max(1, -math.floor(math.log10(scale)))) if 0 < scale < math.inf else 1


def misfit_decimals(misfit: float) -> int:
    """The decimals that give four digits, since a misfit or a user's metric may be in any unit."""
    return max(1, 3 - math.floor(math.log10(abs(misfit)))) if 0 < abs(misfit) < math.inf else 1


def difference_decimals(metric: str, margin: float, least: int) -> int:
    """Unless the metric is in percent, its margin is about a hundredth of it."""
    return least if is_percent(metric) else misfit_decimals(100 * margin)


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


def p_equation(p: float) -> str:
    text = p_text(p)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def holm_equation(p: float) -> str:
    """A p-value with Holm's correction, under the name that it has in the tables."""
    return f"Holm {p_equation(p)}"


def listing(words: Sequence[str]) -> str:
    return " and ".join(words) if len(words) < 3 else f"{', '.join(words[:-1])} and {words[-1]}"
