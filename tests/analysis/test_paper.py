import pytest
from made_up import cell, study_of

from tomoreg.analysis.experiments import experiments
from tomoreg.analysis.paper import paper_error


def error_of(settings, **changes):
    study = study_of([settings], shape=(64, 64, 64))
    for key, value in changes.items():
        old = study["config"][key]
        study["config"][key] = old | value if isinstance(old, dict) else value
    return paper_error(experiments(study)[0], settings)


def test_the_papers_cells_are_found_by_their_settings():
    assert error_of(cell("l1-haar", "any name")) == 1.8
    assert error_of(cell("mine", "salt", penalty="tv", iterations=1000)) == 39.0
    assert error_of(cell("l0-dt", "salt", "hole")) == 49.4
    seg = {"seg": {"kind": "file", "path": "a.sgy", "salt": {"threshold": 4400}}}
    assert error_of(cell("l2", "seg"), models=seg) == 48.8


@pytest.mark.parametrize(
    "settings",
    [
        cell("l1-d4"),
        cell("l2", noise=0.05),
        cell("l2", coverage="hole"),
        cell("l2", iterations="converged"),
        cell("tv", "salt"),
        cell("l1-haar", options={"levels": 2}),
        cell("l2", penalty="mine"),
        cell("l2", file="my_l2.py"),
    ],
)
def test_other_cells_have_no_figure(settings):
    assert error_of(settings) is None


@pytest.mark.parametrize(
    "change",
    [
        {"grid": {"shape": [32, 32, 32]}},
        {"survey": {"pairs": 50}},
        {"simulation": {"refine": 2}},
        {"simulation": {"distribution": "student"}},
        {"models": {"salt": {"kind": "salt_dome", "data": {"path": "times.npy"}}}},
        {"survey": {"wavelengths": [0.5]}},
        {"survey": {"kind": "table"}},
        {"models": {"salt": {"kind": "checkerboard", "block": 4}}},
        {"models": {"salt": {"kind": "salt_dome", "contrast": 0}}},
        {"models": {"salt": {"kind": "file", "path": "salt.npy", "salt": None}}},
        {"coverages": {"hole": {"remove_pairs": 800, "around": [0, 0, 0]}}},
    ],
)
def test_other_setups_have_no_figure(change):
    assert error_of(cell("l2", "salt", "hole"), **change) is None


def test_a_shifted_checkerboard_is_not_the_papers():
    def board(offset):
        return {"blocks": {"kind": "checkerboard", "block": 8, "offset": offset}}

    assert error_of(cell("l1-haar"), models=board([0, 0, 0])) == 1.8
    assert error_of(cell("l1-haar"), models=board([3, 2, 5])) is None
    assert error_of(cell("l1-haar"), vary=["noise", "model"]) is None
