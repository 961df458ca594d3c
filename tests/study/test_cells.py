"""The cells that rules and sweeps make of a config."""

import pytest

from tomoreg import InputError
from tomoreg.config.load import validated
from tomoreg.config.schema import Config
from tomoreg.study.study import Study


def study(*experiments, **settings):
    return Study(validated([{"experiments": [{"model": "salt"} | own for own in experiments]} | settings]))


def test_only_a_further_rule_has_a_folder_and_a_comparison_brings_a_curve():
    rules = ["discrepancy", "gcv", {"discrepancy": 0.9}, {"parameter": 0.01}]
    found = study({"methods": ["tv"], "tuning": rules}, {"methods": ["l2"], "tuning": "gcv"})
    assert [(cell.name, cell.place(found.layout).folder) for cell in found.cells] == [
        ("tv", ""),
        ("tv", "tuning/gcv/"),
        ("tv", "tuning/discrepancy-0.9/"),
        ("tv", "tuning/parameter-0.01/"),
        ("l2", "tuning/gcv/"),
    ]
    assert [cell.name for cell in found.curves] == ["tv"]
    as_a_node_reads_it = Config.model_validate(found.config.model_dump(mode="json", exclude_unset=True))
    assert as_a_node_reads_it == found.config


def test_a_list_is_a_sweep_unless_the_option_takes_one():
    methods = {
        "huber": {"penalty": "huber-tv", "options": {"corner": [0.01, 0.1], "bounds": [0, 1]}},
        "boxed": {
            "penalty": "tv",
            "iterations": [5, "converged"],
            "options": {"bounds": [[0, 1], [None, 2]]},
        },
    }
    cells = study({"methods": ["huber", "boxed"]}, methods=methods).cells
    assert [(c.name, c.solver.iterations, c.solver.method.bounds) for c in cells] == [
        ("huber.corner-0.01", 100, (0, 1)),
        ("huber.corner-0.1", 100, (0, 1)),
        ("boxed.bounds-0_1.iterations-5", 5, (0, 1)),
        ("boxed.bounds-0_1.iterations-converged", None, (0, 1)),
        ("boxed.bounds-null_2.iterations-5", 5, (None, 2)),
        ("boxed.bounds-null_2.iterations-converged", None, (None, 2)),
    ]
    assert (cells[1].solver.method.corner, cells[1].sweep) == (
        0.1,
        {"of": "huber", "values": {"corner": 0.1}},
    )


def test_a_rule_that_does_not_suit_a_method_is_said_before_any_job():
    (notice,) = study({"methods": ["tv", "l0-haar"], "tuning": "gcv"}).notices
    assert notice.startswith("l0-haar gets no verdict under `gcv`.")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"tuning": "gvc"}, {}, r"experiments\[0\]\.tuning.*Did you mean 'gcv'"),
        ({"tuning": ["discrepancy", {"discrepancy": 1}]}, {}, "listed twice"),
        ({"tuning": {"parameter": 0}}, {}, "not a positive number"),
        ({"tuning": []}, {}, r"experiments\[0\]\.tuning"),
        ({"iterations": [10, 10]}, {}, "listed twice"),
        ({"iterations": []}, {}, "positive whole number"),
        ({}, {"corner": [0.1, 0.1]}, r"methods\.own: corner.*once"),
        ({}, {"corner": [0.1, -1]}, "corner: -1 is not valid"),
    ],
)
def test_a_bad_rule_or_sweep_gets_one_message(change, options, message):
    with pytest.raises(InputError, match=message):
        study({"methods": ["own"]} | change, methods={"own": {"penalty": "huber-tv", "options": options}})
