import math

import numpy as np
import pytest
from scipy import stats

from tomoreg.analysis.statistics import holm, mean_interval, paired_test, shares_won, signed_rank_p


@pytest.mark.parametrize("count", [2, 5, 20, 200])
def test_paired_test_agrees_with_scipy(count):
    rng = np.random.default_rng(count)
    a = 40 + rng.normal(size=count)
    b = a + 0.05 + 0.1 * rng.normal(size=count)
    ours, theirs = paired_test(a, b, 1), stats.ttest_rel(a, b)
    assert ours.p_value == pytest.approx(theirs.pvalue, rel=1e-9)
    assert (ours.ci_low, ours.ci_high) == pytest.approx(tuple(theirs.confidence_interval()))
    assert signed_rank_p(a, b) == pytest.approx(stats.wilcoxon(a, b).pvalue)
    assert ours.effect_size == pytest.approx(theirs.statistic / math.sqrt(count))


def test_mean_interval_agrees_with_scipy():
    values = np.array([3.0, 4.5, 2.5, 7.0])
    assert mean_interval(values) == pytest.approx((4.25, *stats.ttest_1samp(values, 0).confidence_interval()))
    assert np.isnan(mean_interval(values[:1])[1:]).all()


@pytest.mark.parametrize("rounding", [0, 1e-14])
def test_identical_results_do_not_differ(rounding):
    a = np.array([40.0, 41.0, 39.5])
    test = paired_test(a, a + rounding, 1)
    assert (test.mean_difference, test.p_value, test.p_equivalence, test.effect_size) == (0, 1, 0, 0)
    assert (signed_rank_p(a, a + rounding), *shares_won(a, a + rounding, 0)) == (1, 0, 0)


def test_a_constant_difference_is_certain():
    a = np.array([40.1, 41.3, 39.7, 38.9])
    test = paired_test(a, a + 0.3, 1)
    assert (test.p_value, test.effect_size) == (0, -math.inf)
    assert test.ci_low == test.ci_high == pytest.approx(-0.3)
    assert (test.p_equivalence, paired_test(a, a + 0.3, 0.2).p_equivalence) == (0, 1)


def test_folds_get_the_nadeau_bengio_variance():
    a, b = np.array([1.2, 1.1, 1.4, 1.3, 1.0]), np.array([1.0, 1.05, 1.1, 1.25, 1.02])
    t = stats.ttest_rel(a, b).statistic * math.sqrt((1 / 5) / (1 / 5 + 1 / 4))
    assert paired_test(a, b, 1, folds=True).p_value == pytest.approx(2 * stats.t.sf(t, 4))


def test_an_interval_over_folds_is_that_of_their_test():
    misfits = np.array([1.2, 1.1, 1.4, 1.3, 1.0])
    half = stats.t.ppf(0.975, 4) * misfits.std(ddof=1) * math.sqrt(1 / 5 + 1 / 4)
    assert mean_interval(misfits, folds=True) == pytest.approx((1.2, 1.2 - half, 1.2 + half))


def test_holm_steps_down_and_skips_tests_not_made():
    adjusted = holm(np.array([0.04, np.nan, 0.01, 0.03, 0.005, 0.9]))
    np.testing.assert_allclose(adjusted, [0.09, np.nan, 0.04, 0.09, 0.025, 0.9])
    assert holm(np.array([0.6, 0.7])).tolist() == [1, 1]


def test_false_findings_stay_at_their_rate():
    """Three equal methods that share most of their scatter, as they do on one noise draw."""
    rng, studies = np.random.default_rng(0), 1000
    errors = 40 + rng.normal(size=(studies, 1, 8)) + 0.1 * rng.normal(size=(studies, 3, 8))
    tests = [[paired_test(e[i], e[j], 1) for i, j in ((0, 1), (0, 2), (1, 2))] for e in errors]
    p_values = np.array([[test.p_value for test in family] for family in tests])
    margin = 3 * math.sqrt(0.05 * 0.95 / studies)
    assert abs((p_values < 0.05).mean() - 0.05) < margin
    assert 0.02 < np.mean([holm(family).min() < 0.05 for family in p_values]) < 0.05 + margin
    assert (p_values.min(axis=1) < 0.05).mean() > 0.05 + margin  # so the correction is needed
    assert np.mean([signed_rank_p(e[0], e[1]) < 0.05 for e in errors]) < 0.05 + margin


@pytest.mark.parametrize("count", [2, 5, 20])
@pytest.mark.parametrize("shift", [-0.4, 0, 0.1, 3])
def test_equivalence_agrees_with_scipys_two_one_sided_tests(count, shift):
    rng = np.random.default_rng(count)
    a = 40 + rng.normal(size=count)
    b = a + shift + 0.3 * rng.normal(size=count)
    above = stats.ttest_rel(a + 0.5, b, alternative="greater").pvalue
    below = stats.ttest_rel(a - 0.5, b, alternative="less").pvalue
    assert paired_test(a, b, 0.5).p_equivalence == pytest.approx(max(above, below), rel=1e-9)


@pytest.mark.parametrize(
    ("margin", "p_value"), [(0.5, 0.7424598194709562), (1, 0.22808303085072307), (2, 0.003645284747728294)]
)
def test_equivalence_agrees_with_statsmodels(margin, p_value):
    """The p-values are those of `statsmodels.stats.weightstats.ttost_paired`."""
    a = np.array([59.31, 57.80, 59.51, 58.25, 60.19, 58.9, 59.7, 57.4])
    b = np.array([59.22, 58.03, 61.91, 60.22, 60.84, 58.6, 60.1, 58.0])
    assert paired_test(a, b, margin).p_equivalence == pytest.approx(p_value, rel=1e-9)


def test_a_difference_as_large_as_the_margin_is_seldom_called_small():
    rng, studies = np.random.default_rng(1), 2000
    differences = 1 + 0.5 * rng.normal(size=(studies, 10))
    rate = np.mean([paired_test(40 + d, np.full(10, 40.0), 1).p_equivalence < 0.05 for d in differences])
    assert abs(rate - 0.05) < 3 * math.sqrt(0.05 * 0.95 / studies)


def test_a_draw_is_won_by_the_value_nearer_to_the_ideal():
    a, b = np.array([90.0, 104, 70, 95]), np.array([80.0, 90, 120, 105])
    assert shares_won(a, b, 100) == (0.5, 0.25)
    assert shares_won(a, b, 0) == (0.5, 0.5)
