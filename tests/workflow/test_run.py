"""The command line, the console and Snakemake's report."""

import json
import re
import shutil

import pytest
from harness import BIN, RUN, TINY, Folder, copy_source, job_counts, write_config

from tomoreg.config.load import validated
from tomoreg.figures.catalog import figure_groups
from tomoreg.stores.store import read_store
from tomoreg.study.study import Study


def test_a_run_prints_a_line_a_job_and_ends_with_the_report_and_the_flags(finished):
    lines = finished.output.splitlines()
    assert [row["reached"] for row in finished.table()] == ["True", "False"]
    assert lines[-3:-1] == ["Report: results/report.html", "Table:  results/errors.csv"]
    assert lines[-1].startswith("Flagged: 1 of 2 runs")
    assert len(re.findall(r"\[ ?\d+/15\]", finished.output)) == 15
    assert len(lines) < 45


def test_moved_results_with_no_records_rerun_nothing(copied):
    output = copied.run()
    assert "Nothing to be done" in output
    assert "Report: results/report.html" in output


def test_comments_rerun_nothing_where_snakemake_has_its_records(finished, source, tmp_path):
    shutil.copytree(finished.path, tmp_path / "study")
    edited = copy_source(source, tmp_path / "source")
    for path in [*edited.rglob("*.py"), *edited.rglob("*.smk")]:
        path.write_text(path.read_text().replace('"""', '"""Reworded. ', 1) + "# A remark.\n")
    assert "Nothing to be done" in Folder(tmp_path / "study", edited).run("-n")


def test_the_docs_stage_runs_and_is_audited(copied, source, blocks, tmp_path_factory):
    extended = Folder(copied.path, copy_source(source, tmp_path_factory.mktemp("extended")))
    rule, script = blocks("architecture.md", "python")
    with (extended.source / "workflow/rules/inversion.smk").open("a") as rules:
        rules.write(f"\n\n{rule}")
    (extended.source / "scripts/share.py").write_text(script)
    share = RUN.replace("reconstructions", "shares")
    extended.run(share)
    assert read_store(copied / share).share == (read_store(copied / RUN).model > 0.5).mean()
    (copied / share / "share/.zarray").unlink()
    assert job_counts(extended.run("-n", share)) == {"share": 1}


def test_an_empty_config_says_that_it_is_the_full_study(empty):
    (empty / "config.yaml").write_text("# nothing\n")
    assert "The config is empty, so this is the paper's full study" in empty.run("-n", "results/survey.zarr")


def test_plain_snakemake_is_the_same_run(copied, source):
    (copied / "config.yaml").rename(copied / "study.yaml")
    # What a killed Snakemake leaves behind.
    (copied / ".snakemake/locks").mkdir(parents=True)
    (copied / ".snakemake/locks/0.output.lock").write_text(RUN + "\n")
    checkout = Folder(source, source)
    command = [BIN / "snakemake", "--cores", "2", "-d", copied.path, "--configfile", copied / "study.yaml"]
    assert "Nothing to be done" in checkout.call(
        *command, "--config", "noise=1e-1", "grid={shape: [16, 16, 16]}"
    )
    output = checkout.call(*command, "-n", "--config", "seeds=2")
    assert job_counts(output) == {
        "data": 1, "invert": 2, "summary": 2, "tables": 1, "figures": 1, "report": 1
    }  # fmt: skip
    assert f"output: {RUN.replace('seed0', 'seed1')}" in output
    assert "output: results/data/checkerboard/full/seed1.zarr" in output


def test_directory_option_reads_the_config_there_and_leaves_nothing_here(copied, tmp_path_factory):
    elsewhere = Folder(tmp_path_factory.mktemp("elsewhere"), copied.source)
    (elsewhere / "windows.yaml").write_text("noise: 0.1\r\n", encoding="utf-16")
    assert "Nothing to be done" in elsewhere.run("--directory", copied.path, "--configfile", "windows.yaml")
    assert [path.name for path in elsewhere.path.iterdir()] == ["windows.yaml"]


@pytest.mark.parametrize(
    ("forced", "expected"),
    [
        ("report", {"report": 1}),
        (RUN, {"invert": 1, "summary": 1, "tables": 1, "figures": 1, "report": 1}),
    ],
)
def test_forcerun_takes_what_follows(copied, forced, expected):
    assert job_counts(copied.run("-n", "--forcerun", forced)) == expected


def test_a_bad_config_is_one_line_that_names_its_file(empty):
    write_config(empty.path, {"noize": 0.2}, "other.yaml")
    output = empty.run("--configfile", "other.yaml", fails=True)
    assert output.startswith("tomoreg: other.yaml: noize: unknown key. Did you mean 'noise'?")
    assert len(output.splitlines()) == 1
    assert not (empty / "results").exists()


def test_snakemakes_report_is_offline_and_captions_each_figure(finished, tmp_path):
    finished.run("--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert not re.search(r"<(script|link|img)[^>]*(src|href)=.https?:", page)
    captions = [json.loads(text) for text in re.findall(r'"caption": ("(?:[^"\\]|\\.)*")', page)]
    for group in figure_groups(Study(validated([TINY])).described):
        for caption in group.figures.values():
            assert f"<p>{caption}</p>\n" in captions


def test_the_scheduler_wakes_for_jobs_and_not_by_the_clock(copied):
    copied.add_rules('rule nap:\n output: "nap{n}"\n shell: "sleep 0.5; touch {output}"\n')
    naps = [f"nap{n}" for n in range(8)]
    output = copied.call(BIN / "snakemake", *naps, "-c1", "--verbose", "--max-jobs-per-timespan", "1/1s")
    assert all((copied / nap).exists() for nap in naps)
    # Once as a job ends, and once as the rate limit frees after its start and after its end.
    assert len(naps) <= output.count("Ready jobs:") <= 3 * len(naps)
