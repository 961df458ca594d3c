"""The test that takes each shot as one sample."""

import numpy as np
import pytest
from made_up import cell, study_of
from scipy import sparse
from scored import summary_of

from tomoreg.analysis.experiments import experiments
from tomoreg.analysis.findings import analyse
from tomoreg.analysis.statistics import paired_test
from tomoreg.folds import jackknife, typical_size
from tomoreg.report.ranking import Ranking
from tomoreg.report.sentences import verdict

SHOT = np.arange(240) // 24
SHOTS = sparse.csr_array(np.eye(10)[SHOT])


@pytest.mark.parametrize("robust", [False, True])
def test_the_pseudo_values_are_those_of_leaving_each_shot_out(robust):
    residuals = np.random.default_rng(0).standard_normal(240)
    without = np.array([typical_size(residuals[shot != SHOT], robust) for shot in range(10)])
    np.testing.assert_allclose(
        jackknife(residuals, SHOTS, robust), 10 * typical_size(residuals, robust) - 9 * without
    )


def test_shared_errors_raise_false_alarms_over_picks_and_not_over_shots():
    """Two equal methods, each of which leaves its own part of every trigger error in the residuals."""
    rng, alarms = np.random.default_rng(0), []
    for _ in range(1000):
        a, b = rng.standard_normal(240) + 0.5 * rng.standard_normal((2, 10))[:, SHOT]
        over_shots = paired_test(jackknife(a, SHOTS, False), jackknife(b, SHOTS, False), 0)
        alarms.append([paired_test(a**2, b**2, 0).p_value < 0.05, over_shots.p_value < 0.05])
    over_picks, over_shots = np.mean(alarms, axis=0)
    assert over_picks > 0.15 and 0.02 < over_shots < 0.06


@pytest.mark.parametrize(
    ("gains", "predicting", "ending"),
    [
        ([0.2, 0.3, 0.2, 0.3], "more picks of these shots or of new ones", "holds for new shots too."),
        ([1.1, 0, -0.1, 0], "more picks of these shots,", "is not shown for new shots."),
    ],
)
def test_a_verdict_says_whether_it_holds_for_new_shots(gains, predicting, ending):
    study, folds = (
        study_of([cell(name, measured=True) for name in "ab"]),
        1 + np.array([0, 0.1, -0.1, 0.05, 0]),
    )
    summaries = [
        summary_of(scores, "cv_misfit", predicts="more picks of these shots").assign(
            jackknife_misfit=("source", shots)
        )
        for scores, shots in ((folds, np.ones(4)), (1.25 * folds, np.add(1, gains)))
    ]
    found = analyse(study, summaries)
    (pair,) = found.pairs.itertuples()
    assert pair.better == "a" and pair.holds_for.startswith(f"predicting {predicting}")
    assert verdict(Ranking(experiments(study)[0], found.means, found.pairs)).endswith(ending)
