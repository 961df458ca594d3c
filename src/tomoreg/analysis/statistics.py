"""Intervals, paired tests and Holm's correction, on plain arrays."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

_ROUNDING = 1e-12  # differences this small, relative to the values, are not differences


@dataclass(frozen=True)
class PairedTest:
    """A two-sided test of a − b. What cannot be computed is NaN, and `note` says why."""

    mean_difference: float = math.nan
    ci_low: float = math.nan
    ci_high: float = math.nan
    p_value: float = math.nan
    p_wilcoxon: float = math.nan
    effect_size: float = math.nan  # Cohen's d_z: the mean difference over its standard deviation
    note: str = ""


def _half_width(standard_error: float, count: int) -> float:
    return float(stats.t.ppf(0.975, count - 1)) * standard_error


def mean_interval(values: np.ndarray) -> tuple[float, float, float]:
    """The mean and the ends of its 95% Student interval, which are NaN for a single value."""
    mean, count = float(np.mean(values)), len(values)
    if count < 2 or not math.isfinite(mean):
        return mean, math.nan, math.nan
    half = _half_width(float(np.std(values, ddof=1)) / math.sqrt(count), count)
    return mean, mean - half, mean + half


def paired_test(a: np.ndarray, b: np.ndarray, *, folds: bool = False) -> PairedTest:
    """Test two or more finite pairs.

    With `folds`, the pairs come from k-fold cross-validation and are not independent. The variance
    of their mean is then s² (1/k + 1/(k − 1)), after Nadeau and Bengio, and Wilcoxon's test, which
    has no such correction, is left out.
    """
    difference, count = np.asarray(a, float) - np.asarray(b, float), len(a)
    rounding = _ROUNDING * max(np.abs(a).max(), np.abs(b).max())
    if np.abs(difference).max() <= rounding:
        return PairedTest(0.0, 0.0, 0.0, 1.0, math.nan if folds else 1.0, 0.0, "the results are identical")
    mean, deviation = float(difference.mean()), float(difference.std(ddof=1))
    wilcoxon = math.nan if folds else float(stats.wilcoxon(difference).pvalue)
    if deviation <= rounding:
        note = "the difference is the same every time"
        return PairedTest(mean, mean, mean, 0.0, wilcoxon, math.copysign(math.inf, mean), note)
    standard_error = deviation * math.sqrt(1 / count + (1 / (count - 1) if folds else 0))
    half = _half_width(standard_error, count)
    p_value = float(2 * stats.t.sf(abs(mean) / standard_error, count - 1))
    return PairedTest(mean, mean - half, mean + half, p_value, wilcoxon, mean / deviation)


def holm(p_values: np.ndarray) -> np.ndarray:
    """Holm's step-down adjusted p-values. A NaN is a test that was not made, and does not count."""
    p_values = np.asarray(p_values, float)
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]  # NaN sorts last
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)))
    return adjusted
