"""A seed that draws its own survey and model, and several noise levels in one study."""

from collections import Counter

import numpy as np
import pytest
from harness import TINY, planned, write_config

from tomoreg.config.load import validated
from tomoreg.stores.store import read_store
from tomoreg.study.draws import drawn_model

DOME = TINY | {"experiments": [{"model": "salt", "methods": ["l2"], "iterations": 20}]}
EVERYTHING = ["noise", "geometry", "model"]


def test_a_varied_seed_at_one_of_several_levels_equals_the_plain_study(empty):
    varied = {"vary": EVERYTHING, "noise": [0.05, 0.2], "models": {"salt": {"seed": 10}}}
    plain = {"noise": 0.2, "models": {"salt": {"seed": 13}}, "survey": TINY["survey"] | {"seed": 3}}
    run, models = "reconstructions/salt/full/l2/seed3.zarr", []
    for settings, path in ((varied, f"varied/noise/0.2/{run}"), (plain, f"plain/{run}")):
        write_config(empty.path, DOME | settings | {"seeds": [3], "output": path.partition("/")[0]})
        empty.run(path)
        models.append(read_store(empty / path)["model"].values)
    assert np.array_equal(*models) and models[0].std() > 0


@pytest.mark.parametrize(
    ("vary", "new"),
    [
        (["noise", "model"], {"true_model": 1}),
        (["geometry"], {"survey": 1, "operator": 1, "coverage": 1}),
    ],
)
def test_another_seed_runs_only_its_own_jobs(empty, vary, new):
    write_config(empty.path, DOME | {"vary": vary, "seeds": 2})
    empty.fabricate()
    jobs = planned(empty.run("-n", "--config", "seeds=3", "--", "results/errors.csv"))
    assert Counter(rule for rule, _ in jobs) == new | dict.fromkeys(
        ("data", "invert", "summary", "tables"), 1
    )


def test_a_varied_checkerboard_takes_every_shift_of_its_period():
    config = validated([{"vary": ["model"]}])
    offsets = np.array([drawn_model(config, "checkerboard", seed)["offset"] for seed in range(200)])
    assert all(set(axis) == set(range(16)) for axis in offsets.T)
    assert len(np.unique(offsets, axis=0)) > 190
