"""Intervals, paired tests and Holm's correction, on plain arrays."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr, stdtrit  # Student's distribution, without the slow import of scipy.stats

from tomoreg.analysis.metric_names import distance

CONFIDENCE = 0.95
_ROUNDING = 1e-12  # differences this small, relative to the values, are not differences


@dataclass(frozen=True)
class PairedTest:
    """Tests of a − b. What cannot be computed is NaN, and `note` says why."""

    mean_difference: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan
    p_value: float = math.nan  # small where the mean difference is shown not to be zero
    p_equivalence: float = math.nan  # small where it is shown to lie within the margin
    effect_size: float = math.nan  # Cohen's d_z: the mean difference over its standard deviation
    note: str = ""


def _half_width(standard_error: float, count: int) -> float:
    return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * standard_error


def _upper_tail(t: float, count: int) -> float:
    return float(stdtr(count - 1, -t))


def _rounding(a: np.ndarray, b: np.ndarray) -> float:
    return _ROUNDING * float(max(np.abs(a).max(), np.abs(b).max()))


def _standard_error(values: np.ndarray, folds: bool) -> float:
    """The standard error of the mean. Folds are not independent: after Nadeau and Bengio, the
    variance of their mean is s² (1/k + 1/(k − 1)).
    """
    count = len(values)
    return float(np.std(values, ddof=1)) * math.sqrt(1 / count + (1 / (count - 1) if folds else 0))


def mean_interval(values: np.ndarray, *, folds: bool = False) -> tuple[float, float, float]:
    """The mean and the ends of its 95% Student interval, which are NaN for a single value."""
    mean, count = float(np.mean(values)), len(values)
    if count < 2 or not math.isfinite(mean):
        return mean, math.nan, math.nan
    half = _half_width(_standard_error(values, folds), count)
    return mean, mean - half, mean + half


def paired_test(a: np.ndarray, b: np.ndarray, margin: float, *, folds: bool = False) -> PairedTest:
    """The two-sided t-test of two or more finite pairs, and two one-sided tests against ± `margin`."""
    difference, count = np.asarray(a, float) - np.asarray(b, float), len(a)
    if np.abs(difference).max() <= _rounding(a, b):
        return PairedTest(0.0, 0.0, 0.0, 1.0, 0.0, 0.0, "the results are identical")
    mean, deviation = float(difference.mean()), float(difference.std(ddof=1))
    if deviation <= _rounding(a, b):
        note = "the difference is the same every time"
        return PairedTest(mean, mean, mean, 0.0, float(abs(mean) >= margin), mean * math.inf, note)
    standard_error = _standard_error(difference, folds)
    half = _half_width(standard_error, count)
    return PairedTest(
        mean_difference=mean,
        ci_low=mean - half,
        ci_high=mean + half,
        p_value=2 * _upper_tail(abs(mean) / standard_error, count),
        # Of the two one-sided tests, the one against the nearer margin has the larger p.
        p_equivalence=_upper_tail((margin - abs(mean)) / standard_error, count),
        effect_size=mean / deviation,
    )


def signed_rank_p(a: np.ndarray, b: np.ndarray) -> float:
    """Wilcoxon's two-sided test of independent pairs."""
    from scipy.stats import wilcoxon

    return 1.0 if np.abs(a - b).max() <= _rounding(a, b) else float(wilcoxon(a - b).pvalue)


def shares_won(a: np.ndarray, b: np.ndarray, ideal: float) -> tuple[float, float]:
    """The share of the pairs in which a lies nearer to the ideal, and in which b does. A tie is neither's."""
    lead = distance(b, ideal) - distance(a, ideal)
    return float(np.mean(lead > _rounding(a, b))), float(np.mean(-lead > _rounding(a, b)))


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down adjusted p-values. A NaN is a test that was not made, and does not count."""
    p_values = np.asarray(p_values, float)
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]  # NaN sorts last
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)))
    return adjusted
