"""A local run starts no more jobs than fit in memory."""

import psutil
import pytest
from harness import BIN

from tomoreg.memory import usable_mb

RULE = (
    'rule large:\n output: "large{{n}}"\n resources: mem_mb={memory}\n shell: "{command}; touch {{output}}"\n'
)
ALONE = "mkdir taken; sleep 0.5; rmdir taken"
TOGETHER = "touch began{wildcards.n}; timeout 60 sh -c 'until [ -e began1 -a -e began2 ]; do sleep 0.1; done'"


def test_jobs_that_do_not_fit_together_take_turns(empty):
    empty.add_rules(RULE.format(memory=int(0.6 * usable_mb()), command=ALONE))
    empty.call(BIN / "snakemake", "large1", "large2", "--cores=2")


def test_the_users_own_limit_stands(empty):
    empty.add_rules(RULE.format(memory=usable_mb(), command=TOGETHER))
    empty.call(BIN / "snakemake", "large1", "large2", "--cores=2", "--resources", "mem=900TB")


def test_a_job_that_may_not_fit_is_named_and_runs(empty):
    output = empty.run("results/survey.zarr", "--set-resources", f"survey:mem_mb={2 * usable_mb()}")
    assert f"Jobs of survey may need more than the {usable_mb() / 1000:.1f} GB of memory" in output
    assert (empty / "results/survey.zarr").exists()


@pytest.mark.parametrize(
    ("groups", "limits", "expected"),
    [
        ("0::/", {"memory.max": 5 * 10**8}, 500),
        ("0::/job/step", {"job/memory.max": 4 * 10**8, "job/step/memory.max": "max"}, 400),
        ("5:cpu:/a\n4:memory:/job\n0::/", {"memory/job/memory.limit_in_bytes": 3 * 10**8}, 300),
        ("4:memory:/docker/unseen", {"memory/memory.limit_in_bytes": 2 * 10**8}, 200),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 2**63}, None),
        (None, {}, None),
    ],
)
def test_the_limit_of_a_container_or_an_allocation_counts(tmp_path, groups, limits, expected):
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_mb(tmp_path) == (expected or psutil.virtual_memory().total // 10**6)
