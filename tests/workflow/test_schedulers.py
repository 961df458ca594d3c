"""The shipped profiles, through the real executor plugins, on stand-ins for Slurm's commands."""

import os
import signal

import pytest
from harness import BIN, kill_group, stand_in, wait_for

# The stand-in for sbatch numbers the jobs from 1, and makes their output at once.
SBATCH = "touch made; echo job >> submitted; wc -l < submitted"
RULE = 'rule remote:\n output: "made"\n resources: mem_mb=10**9, runtime=1\n shell: "false"\n'
NO_ACCOUNTING = "echo 'Slurm accounting storage is disabled' >&2; exit 1"
OPTIONS = ["--slurm-init-seconds-before-status-checks=1", "--seconds-between-status-checks=1"]


@pytest.fixture
def submit(empty):
    """Starts a run of one job. Its arguments are the scripts of the stand-ins."""
    empty.add_rules(RULE)
    empty.environment |= {"PATH": f"{empty.path}:{BIN}:{os.defpath}", "TOMOREG_SCHEDULER": "slurm"}
    started = []

    def submit(profile, *options, **commands):
        usual = {"sinfo": "echo 'debug*'", "scancel": 'echo "$@" > cancelled', "sacctmgr": NO_ACCOUNTING}
        for name, script in ({"sbatch": SBATCH, "sacct": NO_ACCOUNTING} | usual | commands).items():
            stand_in(empty, name, script)
        arguments = ["made", "--profile", empty.source / "workflow/profiles" / profile, *OPTIONS, *options]
        started.append(empty.start(*arguments, "--logger=tomoreg", command=[BIN / "snakemake"]))
        return started[-1]

    yield submit
    for process in started:
        kill_group(process)


@pytest.mark.parametrize("scontrol", ["echo 'MinJobAge = 0 sec'", "exit 1"])
def test_slurm_without_accounting_sees_a_job_end(submit, empty, scontrol):
    sbatch = f'echo "$@" > request; {SBATCH}'
    assert submit("slurm", scontrol=scontrol, squeue="echo '1|COMPLETED'", sbatch=sbatch).wait(120) == 0
    assert "MinJobAge" not in (empty / "console.txt").read_text()
    assert "--mem 1000000000" in (empty / "request").read_text()  # whatever memory this machine has


def test_a_slurm_job_that_a_user_cancelled_is_tried_again(submit, empty):
    sacct = """case "$*" in *JobIdRaw*) printf '1|CANCELLED by 1000\\n2|COMPLETED\\n';; esac"""
    assert submit("slurm", scontrol="echo 'MinJobAge = 2 sec'", squeue="", sacct=sacct).wait(120) == 0
    assert "SLURM status is: 'CANCELLED'" in (empty / "console.txt").read_text()
    assert (empty / "submitted").read_text() == "job\njob\n"


def test_the_generic_profile_waits_out_an_outage(submit, empty):
    """Each question finds the job long gone, were it not that the scheduler fails. The ninth ends the job."""
    squeue = """
        name=.snakemake/cluster/$(cat name); echo 0 > $name.gone; echo question >> asked
        [ $(wc -l < asked) -lt 9 ] || echo 0 > $name.exit
        echo 'slurm_load_jobs error: Socket timed out on send/recv operation' >&2; exit 1
    """
    assert submit("generic", sbatch=f"echo $3 > name; {SBATCH}", squeue=squeue).wait(120) == 0
    assert (empty / "submitted").read_text() == "job\n"
    assert not (empty / "cancelled").exists()


@pytest.mark.parametrize(
    ("profile", "pause", "sign"), [("slurm", 1, "asked"), ("generic", 9999, ".snakemake/incomplete/*")]
)
def test_ctrl_c_cancels_the_jobs_during_a_poll_and_between_two(submit, empty, profile, pause, sign):
    squeue = "touch asked; until [ -e cancelled ]; do sleep 0.1; done; echo '1|COMPLETED'"
    options = [f"--seconds-between-status-checks={pause}"]
    process = submit(profile, *options, scontrol="echo 'MinJobAge = 300 sec'", squeue=squeue)
    wait_for(lambda: any(empty.path.glob(sign)), process)
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait(120) != 0
    assert (empty / "cancelled").read_text().split()[0] == "1"
    assert "Traceback" not in (empty / "console.txt").read_text()
