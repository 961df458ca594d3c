"""`invert` means every inversion, and the released names of the merged rules keep their meaning."""

import re

import pytest
from harness import BIN, Folder, job_counts, planned, write_config
from picks import crosshole_picks

MIXED = {
    "grid": {"shape": [8, 8]},
    "survey": {"kind": "table", "path": "picks.csv", "wavelengths": [2]},
    "models": {"site": {"kind": "measured"}},
    "experiments": [{"model": model, "methods": ["l2"]} for model in ("site", "checkerboard")],
}


@pytest.fixture(scope="module")
def study(source, tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("mixed"), source)
    crosshole_picks().to_csv(folder / "picks.csv", index=False)
    write_config(folder.path, MIXED)
    folder.fabricate()
    return folder


@pytest.mark.parametrize(
    ("name", "rules", "models"),
    [
        ("invert", {"invert"}, {"site", "checkerboard"}),
        ("invert_measured", {"invert"}, {"site"}),
        ("measured_data", {"data", "invert"}, {"site"}),
        ("synthetic_data", {"data", "invert"}, {"checkerboard"}),
        ("generated_model", {"true_model", "data", "invert"}, {"checkerboard"}),
        ("file_model", set(), set()),
    ],
)
def test_forcerun(study, name, rules, models):
    jobs = planned(study.run("-n", "--forcerun", name))
    assert {rule for rule, _ in jobs} & {"true_model", "data", "invert"} == rules
    assert {path.split("/")[2] for rule, path in jobs if rule == "invert"} == models


@pytest.mark.parametrize("name", ["invert", "invert_measured"])
def test_resources_and_threads_reach_the_inversion_of_measured_data(study, name):
    options = "--set-resources", f"{name}:mem_mb=4321", "--set-threads", f"{name}=3", "--cores", "4"
    printed = study.snakemake("-n", "--forcerun", "invert_measured", *options)
    (job,) = re.findall(r"(?s)rule invert:\n.*?\n\n", printed)
    assert "mem_mb=4321" in job and "threads: 3" in job


def test_settings_under_both_names_add_up(study):
    options = "--set-resources", "invert:runtime=99", "invert_measured:mem_mb=4321"
    printed = study.snakemake("-n", "--forcerun", "invert_measured", *options)
    (job,) = re.findall(r"(?s)rule invert:\n.*?\n\n", printed)
    assert "mem_mb=4321" in job and "runtime=99" in job


def test_until_a_name_without_jobs_does_not_run_the_whole_study(empty):
    assert {rule for rule, _ in planned(empty.run("-n", "--until", "file_model"))} == {"true_model"}


def test_a_users_rule_whose_name_ends_like_a_released_one_is_its_own(study):
    own = 'rule plot_measured_data:\n    output: "plot.txt"\n    shell: "touch {output}"\n'
    (study / "own.smk").write_text(f'include: "{study.source}/Snakefile"\n{own}')
    printed = study.call(BIN / "snakemake", "-s", "own.smk", "-n", "all", "--forcerun", "plot_measured_data")
    assert job_counts(printed) == {"plot_measured_data": 1}
