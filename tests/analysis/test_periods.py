"""One ranking over several periods."""

import numpy as np
import pytest
import xarray as xr

from tomoreg.analysis.periods import pooled_scores, ranked_periods
from tomoreg.physics.subject import subject

STATIONS = np.column_stack(np.triu_indices(10, 1))
SCORE = np.random.default_rng(0).standard_normal(45)


def run(score, uniform, seed=0):
    fold = np.random.default_rng(seed).permutation(45) % 5
    variables = {"score": ("datum", score), "datum_fold": ("datum", fold)}
    attrs = {"robust": False, "constant_cv_misfit": uniform}
    return xr.Dataset(variables | {"stations": (("datum", "end"), STATIONS)}, attrs=attrs)


def test_periods_that_repeat_the_same_errors_add_no_evidence_whatever_their_folds_and_scales():
    alone = pooled_scores([first := run(SCORE, 2)])
    by_fold = [np.sqrt(np.mean(SCORE[first["datum_fold"] == fold] ** 2)) / 2 for fold in range(5)]
    assert alone["fold_misfit"].values == pytest.approx(by_fold)
    repeated = pooled_scores([run(SCORE * 10**seed, 2 * 10**seed, seed) for seed in range(6)])
    xr.testing.assert_allclose(repeated, alone)


def test_a_gain_counts_the_same_at_a_quiet_period_as_at_a_noisy_one():
    def score(quiet, noisy):
        return pooled_scores([run(quiet * SCORE, 10), run(100 * noisy * SCORE, 110)])["fold_misfit"].mean()

    assert [score(0.81, 1) / score(1, 1), score(1, 0.81) / score(1, 1)] == pytest.approx([0.9, 0.9])


@pytest.mark.parametrize(
    ("verdicts", "methods", "periods"),
    [(["1110", "0111"], "11", "0110"), (["1111", "0001"], "10", "1111"), (["00", "00"], "00", "00")],
)
def test_neither_a_period_nor_a_method_without_a_verdict_sinks_the_others(verdicts, methods, periods):
    found = ranked_periods(np.array([list(row) for row in verdicts]) == "1")
    assert ["".join(map(str, each.astype(int))) for each in found] == [methods, periods]


def test_a_number_is_never_called_seconds():
    facts = {"wave": "love", "velocity_type": "group", "periods": [3], "period_unit": "number"}
    assert subject(facts) == "Love-wave group velocity, period no. 3"
    assert subject({"periods": [0.5, 1, 2], "period_unit": "s"}) == "3 periods (0.5–2 s)"
