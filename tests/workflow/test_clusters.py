"""Both profiles on a real Slurm, and the generic one's commands against stand-ins for the others."""

import json
import os
import re
import shutil

import pytest
from harness import BIN, RUN, TABLE, TINY, stand_in, table, write_config
from own_problems import COSINES
from shared_files import shared

from tomoreg.config.load import validated
from tomoreg.study.study import Study
from tomoreg.workflow.slurm import status_command

# Every rule's memory, time, threads and fate follow the run's output.
IN_SANDBOX = '"$@" && squeue --states=all --noheader --sort=i --format="job: %j %k %m %l %C %T"'
# An ℓ2 that fails once, as a job that a scheduler kills would.
FAILS_ONCE = """
import os
from tomoreg.methods.tikhonov import L2

class FailsOnce(L2):
    def iterate(self, *given):
        if not os.path.exists("failed"):
            open("failed", "w").close()
            open("config.yaml", "a").write("edited: while jobs wait")
            os.kill(os.getpid(), 9)
        return super().iterate(*given)
"""


@pytest.fixture
def cluster(empty):
    sandbox = shared("slurm-sandbox")
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"])
    missing = [name for name in ("slurmctld", "slurmd", "munged", "ip") if not shutil.which(name, path=path)]
    if missing or os.geteuid():
        pytest.skip("needs root, and Debian's slurm-wlm, munge and iproute2")
    empty.environment["PATH"] = path
    empty.call(BIN / "tomoreg", "init")

    def run(profile, *arguments):
        command = [BIN / "tomoreg", "run", *arguments, "--profile", f"workflow/profiles/{profile}"]
        output = empty.call("bash", sandbox, "sh", "-c", IN_SANDBOX, "sh", *command)
        return [line.split()[1:] for line in output.splitlines() if line.startswith("job: ")]

    return run


def numbers(rows):
    return [{key: value for key, value in row.items() if key != "penalty"} for row in rows]


def test_the_slurm_profile_gives_the_local_table_and_a_retry_asks_for_more(cluster, empty, finished):
    (empty / "once.py").write_text(FAILS_ONCE)
    settings = TINY | {"methods": TINY["methods"] | {"l2": {"file": "once.py"}}}
    write_config(empty.path, settings)
    jobs = cluster("slurm", TABLE)
    assert numbers(empty.table()) == numbers(finished.table())

    rules = [re.match(r"rule_([a-z]+)", job[1])[1] for job in jobs]
    assert rules == ["operator", "coverage", "invert", "invert", "invert"]
    assert jobs[0][4] == "2"
    study, names = Study(validated([TINY])), {"model": "checkerboard", "coverage": "full", "method": "l2"}
    memory, minutes = study.costs.memory_mb("invert", names), study.costs.minutes("invert", study.cell(names))
    assert [job[2:] for job in jobs if "l2" in job[1]] == [
        [f"{memory}M", f"{minutes}:00", "1", "FAILED"],
        [f"{2 * memory}M", f"{4 * minutes}:00", "1", "COMPLETED"],
    ]


def test_the_generic_profile_gives_the_local_table_in_an_absolute_path_with_spaces(cluster, empty, finished):
    output = empty / "my results (2)"
    options = [
        "--seconds-between-status-checks",
        "1",
        "--config",
        f"output={output}",
        "grid={shape: [16, 16, 16]}",
    ]
    jobs = cluster("generic", output / "errors.csv", *options)
    assert table(output / "errors.csv") == finished.table()
    assert [job[0].partition("-")[0] for job in jobs] == ["operator", "coverage", "invert", "invert"]


def test_an_operator_file_runs_on_the_nodes(cluster, empty):
    (empty / "cosines.py").write_text(COSINES)
    settings = {"grid": {"shape": [50, 50]}, "survey": {"kind": "operator", "file": "cosines.py"}}
    write_config(empty.path, settings | {"experiments": [{"model": "salt", "methods": ["l2"]}]})
    (empty / "operator.py").touch()
    assert "operator.py: on a cluster" in empty.run("--profile", "workflow/profiles/generic", fails=True)
    (empty / "operator.py").unlink()
    jobs = cluster("generic", TABLE, "--seconds-between-status-checks", "1")
    assert [job[0].partition("-")[0] for job in jobs] == ["operator", "coverage", "invert"]
    # An orthogonal operator's ℓ2 model is the data shrunk by the noise's share of them.
    assert float(empty.table()[0]["error_percent"]) == pytest.approx(100 * (0.1**2 + 0.09**2) ** 0.5, abs=0.3)


def test_a_job_left_in_the_queue_by_an_earlier_run_touches_nothing(copied, source):
    (earlier,) = (copied / "results/.tomoreg/runs").iterdir()
    copied.run()
    before = (copied / RUN / ".seal").stat().st_ino
    job = ["--mode", "remote", "--force", RUN, "--cores", "1", "--configfiles", earlier]
    assert earlier.name in copied.call(BIN / "snakemake", "-s", source / "Snakefile", *job, fails=True)
    assert (copied / RUN / ".seal").stat().st_ino == before


def test_resources_grow_with_the_grid_and_the_survey():
    def needs(side, pairs):
        settings = {"grid": {"shape": [side] * 3}, "survey": {"pairs": pairs}, "spectrum": False}
        study = Study(validated([settings]))
        costs, cell = study.costs, study.cell({"model": "salt", "coverage": "full", "method": "tv"})
        memory = [costs.memory_mb(rule) for rule in ("operator", "invert")]
        return [*memory, costs.minutes("operator"), costs.minutes("invert", cell)]

    for larger in (needs(192, 100), needs(64, 3000)):
        assert all(more > less for more, less in zip(larger, needs(64, 100), strict=True))


# What each prints on submission, the request that it should get, and how it shows a running job.
SCHEDULERS = {
    "pbs": ("qsub", "41.head", "select=1:ncpus=2:mem=3000mb -l walltime=1:05:00", "qstat", "job_state = R"),
    "torque": ("qsub", "41.head", "nodes=1:ppn=2,mem=3000mb,walltime=1:05:00", "qstat", "job_state = Q"),
    "sge": ("qsub", "41", "-pe smp 2 -l mem_free=1500M,h_rt=1:05:00", "qstat", "job_number: 41"),
    "lsf": ("bsub", "Job <41> is submitted to queue <q1>.", "-n 2 -W 1:05 -M 3000MB", "bjobs", "PEND"),
    "slurm": ("sbatch", "41;cluster", "-c 2 --mem=3000 -t 1:05:00", "squeue", "41 debug invert R"),
}


@pytest.fixture
def generic(empty, source):
    """Calls the generic profile's commands, for a scheduler whose stand-ins lie in the folder."""
    properties = {"rule": "invert", "threads": 2, "resources": {"mem_mb": 3000, "runtime": 65}}
    (empty / "job.sh").write_text(f"#!/bin/sh\n# properties = {json.dumps(properties)}\ntest -e works\n")
    empty.environment["PATH"] = f"{empty.path}:{BIN}:{os.defpath}"

    def call(action, argument, fails=False):
        return empty.call(source / "workflow/profiles/generic" / action, argument, fails=fails).strip()

    return call


@pytest.mark.parametrize("name", SCHEDULERS)
def test_the_generic_profile_speaks_to_each_scheduler(empty, generic, name):
    submit, answer, request, listing, listed = SCHEDULERS[name]
    empty.environment["TOMOREG_SCHEDULER"] = name
    banner = "echo 'Memory reservation is (MB): 900'"  # from a site's wrapper
    stand_in(empty, submit, f'echo "$@" > request; cat > queued; {banner}; echo "{answer}"')
    about_job = f'case "$*" in *41*) test ! -e killed && echo "{listed}";; esac'
    stand_in(empty, listing, f"test ! -e outage && {about_job}")
    stand_in(empty, "bqueues", "test ! -e outage")
    stand_in(empty, {"lsf": "bkill", "slurm": "scancel"}.get(name, "qdel"), 'echo "$@" | tee cancelled')

    job = generic("submit", "job.sh")
    assert request in (empty / "request").read_text()
    assert generic("cancel", job) == ("41.head" if "head" in answer else "41")
    assert generic("status", job) == "running"

    (empty / "killed").touch()
    assert generic("status", job) == "running"
    (gone,) = (empty / ".snakemake/cluster").glob("*.gone")
    gone.write_text("0")
    (empty / "cancelled").unlink()
    (empty / "outage").touch()
    assert generic("status", job) == "running"
    (empty / "outage").unlink()
    assert generic("status", job) == "running"  # the wait starts anew
    assert not (empty / "cancelled").exists()
    gone.write_text("0")
    assert generic("status", job) == "failed"
    assert (empty / "cancelled").read_text().startswith("41")

    empty.call("sh", "queued")
    assert generic("status", job) == "failed"
    (empty / "works").touch()
    empty.call("sh", "queued")
    assert generic("status", job) == "success"


def test_an_sge_job_in_error_fails_and_leaves_the_queue(empty, generic):
    empty.environment["TOMOREG_SCHEDULER"] = "sge"
    stand_in(empty, "qsub", "cat > queued; echo 77")
    stand_in(empty, "qstat", "echo 'job_number: 77'; echo 'error reason 1: cannot open output file'")
    stand_in(empty, "qdel", 'echo "$@" > deleted')
    assert generic("status", generic("submit", "job.sh")) == "failed"
    assert (empty / "deleted").read_text() == "77\n"


def test_an_answer_that_names_no_one_job_is_refused(empty, generic):
    empty.environment["TOMOREG_SCHEDULER"] = "sge"
    stand_in(empty, "qsub", "cat > queued; echo 900; echo 77")
    assert "does not name one job" in generic("submit", "job.sh", fails=True)


def test_a_job_that_the_scheduler_does_not_take_is_one_message(empty, generic):
    empty.environment["TOMOREG_SCHEDULER"] = "sge"
    stand_in(empty, "qsub", "cat > queued; exit 1")
    assert generic("submit", "job.sh", fails=True).startswith("The scheduler did not take the job.")


@pytest.mark.parametrize(
    ("age", "accounting", "expected"),
    [
        (300, False, "squeue"),
        (0, True, "squeue"),
        (20, True, "sacct"),
        (200, True, "sacct"),
        (20, False, None),
    ],
)
def test_slurm_is_asked_in_a_way_that_sees_a_job_end(tmp_path, monkeypatch, age, accounting, expected):
    stand_in(tmp_path, "scontrol", f"echo 'MinJobAge               = {age} sec'")
    stand_in(tmp_path, "sacct", f"exit {int(not accounting)}")
    monkeypatch.setenv("PATH", str(tmp_path))
    if expected:
        assert status_command() == expected
    else:
        with pytest.raises(SystemExit, match=r"after 20 s \(MinJobAge\).*profiles/generic"):
            status_command()
