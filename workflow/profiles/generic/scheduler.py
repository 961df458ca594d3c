"""Submit, watch and cancel jobs on PBS, SGE, LSF or Slurm. It runs on a system's own Python 3.

A job leaves its exit code in a file, so no accounting is needed. One that the scheduler kills leaves
none, and counts as failed once it has been gone from the queue for a while. While the scheduler does not
answer, every job counts as running.
"""

import json
import math
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

# `submit` reads the job's script from its input and prints the job's number. Add your site's options to it.
# `number` finds that in the answer, in which a site's wrapper may print other numbers. `listed` succeeds
# while the job waits or runs, `stuck` if it would wait for ever, and `answers` whenever the scheduler is up.
PBS_NUMBER = r"^(\d+(?:\.[\w.-]+)?)\s*$"
SCHEDULERS = {
    "pbs": {
        "submit": "qsub -V -N {name} -j oe -o {log} "
        "-l select=1:ncpus={threads}:mem={mb}mb -l walltime={time}:00",
        "number": PBS_NUMBER,
        "listed": "qstat -f {id} | grep -q 'job_state = [^CF]'",
        "answers": "qstat -B",
        "cancel": "qdel",
    },
    "torque": {
        "submit": "qsub -V -N {name} -j oe -o {log} -l nodes=1:ppn={threads},mem={mb}mb,walltime={time}:00",
        "number": PBS_NUMBER,
        "listed": "qstat -f {id} | grep -q 'job_state = [^CF]'",
        "answers": "qstat -B",
        "cancel": "qdel",
    },
    "sge": {
        "submit": "qsub -terse -V -cwd -S /bin/sh -N {name} -j y -o {log} -pe smp {threads} "
        "-l mem_free={mb_per_thread}M,h_rt={time}:00",
        "number": r"^(\d+)\s*$",
        "listed": "qstat -j {id}",
        "stuck": "qstat -j {id} | grep -q '^error reason'",  # the state Eqw
        "answers": "qstat",
        "cancel": "qdel",
    },
    "lsf": {
        "submit": "bsub -J {name} -o {log} -n {threads} -W {time} -M {mb}MB "
        "-R 'span[hosts=1] rusage[mem={mb}MB]'",
        "number": r"Job <(\d+)> is submitted",
        "listed": "bjobs -noheader -o stat {id} | grep -qE 'PEND|PROV|RUN|SUSP|WAIT|UNKWN'",
        "answers": "bqueues",
        "cancel": "bkill",
    },
    "slurm": {
        "submit": "sbatch --parsable -J {name} -o {log} -c {threads} --mem={mb} -t {time}:00",
        "number": r"^(\d+)(?:;\S+)?\s*$",
        "listed": "squeue -h -j {id} | grep -q .",
        "answers": "squeue -h -u $(id -u)",
        "cancel": "scancel",
    },
}
# A command that only this scheduler has. Set TOMOREG_SCHEDULER where the guess is wrong.
SIGNS = {"sbatch": "slurm", "bsub": "lsf", "qconf": "sge", "momctl": "torque", "qsub": "pbs"}
GRACE_SECONDS = 120  # for a slow shared file system to show the exit code
STATE = Path(".snakemake", "cluster").absolute()


def command(action: str) -> str:
    found = (name for sign, name in SIGNS.items() if shutil.which(sign))
    name = os.environ.get("TOMOREG_SCHEDULER") or next(found, None)
    if name not in SCHEDULERS:
        sys.exit("No known scheduler was found. Set TOMOREG_SCHEDULER to one of: " + ", ".join(SCHEDULERS))
    return SCHEDULERS[name].get(action, "false")


def submit(jobscript: str) -> None:
    """Prints the scheduler's number for the job, and the name of its files."""
    job = json.loads(Path(jobscript).read_text("utf-8").partition("# properties = ")[2].splitlines()[0])
    name = f"{job.get('rule', 'group')}-{os.urandom(6).hex()}"
    threads, mb, minutes = job["threads"], job["resources"]["mem_mb"], int(job["resources"]["runtime"])
    STATE.mkdir(parents=True, exist_ok=True)
    line = command("submit").format(
        name=shlex.quote(name),
        log=shlex.quote(str(STATE / f"{name}.log")),
        threads=threads,
        mb=mb,
        mb_per_thread=math.ceil(mb / threads),
        time=f"{minutes // 60}:{minutes % 60:02}",
    )
    code = shlex.quote(str(STATE / f"{name}.exit"))
    script = f"#!/bin/sh\nsh {shlex.quote(jobscript)}\necho $? > {code}\n"
    try:
        answer = subprocess.check_output(line, shell=True, input=script.encode()).decode()
    except subprocess.CalledProcessError:
        sys.exit(f"The scheduler did not take the job. If it is up, adapt `submit` in {__file__}: {line}")
    numbers = set(re.findall(command("number"), answer, re.MULTILINE))
    if len(numbers) != 1:  # a guess could cancel another's job
        sys.exit(f"The scheduler's answer does not name one job. Adapt `number` in {__file__}: {answer}")
    print(f"{numbers.pop()}@{name}")


def holds(question: str, number: str) -> bool:
    line = command(question).format(id=shlex.quote(number))
    return subprocess.call(line, shell=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) == 0


def has_vanished(number: str, gone: Path) -> bool:
    """Whether a scheduler that answers has not listed the job for a while. `gone` holds since when."""
    if holds("listed", number) or not holds("answers", number):
        if gone.exists():
            gone.unlink()
        return False
    if not gone.exists():
        gone.write_text(str(time.time()))
    return time.time() - float(gone.read_text() or 0) > GRACE_SECONDS


def status(job: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the run, which still expects an answer
    number, _, name = job.partition("@")
    code = STATE / f"{name}.exit"
    if code.exists() and code.read_text().strip():
        print("success" if code.read_text().strip() == "0" else "failed")
    elif holds("stuck", number) or has_vanished(number, STATE / f"{name}.gone"):
        # Whatever is left of the job must not run beside its retry.
        subprocess.call(f"{command('cancel')} {shlex.quote(number)} > /dev/null 2>&1", shell=True)
        print("failed")
    else:
        print("running")


def cancel(*jobs: str) -> None:
    sys.exit(subprocess.call([command("cancel"), *(job.partition("@")[0] for job in jobs)]))
