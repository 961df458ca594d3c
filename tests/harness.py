"""Tiny studies, run as a user would run them, on a private copy of the source."""

import csv
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from graphlib import TopologicalSorter
from pathlib import Path

import psutil
import yaml
from shared_files import ROOT

from tomoreg.stores.seal import seal
from tomoreg.workflow.audit import Job, digest

BIN = Path(sys.executable).parent
TIMINGS = ("seconds", "solver_seconds", "run_seconds", "peak_mb")
TABLE = "results/errors.csv"
TINY = {
    "grid": {"shape": [16, 16, 16]},
    "survey": {"pairs": 3, "wavelengths": [0.5, 0.2]},
    "spectrum": False,
    "models": {"checkerboard": {"block": 4}},
    # Three steps cannot reach the target, so one run is flagged.
    "methods": {"hasty": {"penalty": "l1", "wavelet": "haar", "iterations": 3}},
    "experiments": [{"model": "checkerboard", "methods": ["l2", "hasty"], "iterations": 20}],
}
RUN = "results/reconstructions/checkerboard/full/l2/seed0.zarr"
OWN_METHOD = """
import tomoreg

class Ridge(tomoreg.ProximalMethod):
    def value(self, problem, model):
        return float((model**2).sum() / 2)

    def prox(self, problem, model, step):
        return model / (1 + step)
"""


def copy_source(source, target):
    target.mkdir(exist_ok=True)
    for name in ("src", "scripts", "workflow", "envs"):
        shutil.copytree(source / name, target / name, ignore=shutil.ignore_patterns(".partial-*", "*.pyc.*"))
    for name in ("Snakefile", "config.yaml", "pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(source / name, target)
    return target


def write_config(folder, settings, name="config.yaml"):
    (folder / name).write_text(yaml.safe_dump(settings))


def table(path):
    """errors.csv, less the columns that measure the machine."""
    with path.open(newline="") as file:
        return [{k: v for k, v in row.items() if k not in TIMINGS} for row in csv.DictReader(file)]


def job_counts(output):
    """Snakemake's table of jobs, with the figure rules as one."""
    counts = {}
    for rule, count in dict(re.findall(r"(?m)^(\w+) +(\d+)$", output)).items():
        name = re.sub(r"_\d+$", "", rule)
        counts[name] = counts.get(name, 0) + int(count)
    return {rule: count for rule, count in counts.items() if rule not in ("all", "total")}


def wait_for(condition, process=None):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline and (process is None or process.poll() is None)
        time.sleep(0.002)


def is_working(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def kill_group(process):
    with suppress(ProcessLookupError):
        os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def stand_in(folder, command, script):
    (folder / command).write_text(f"#!/bin/sh\n{script}\n")
    (folder / command).chmod(0o755)


def planned(output):
    """The rule and the first output of each job of a dry run, with the figure rules as one."""
    return re.findall(r"(?m)^rule (\w+?)(?:_\d+)?:\n +output: ([^,\s]+)", output)


def fabricate(jobs):
    """Stands for the audit: results that hold nothing, sealed as if every job had run."""
    makers = {path: job for job in map(Job.of, jobs) for path in job.outputs}
    order = TopologicalSorter({job: filter(None, map(makers.get, job.inputs)) for job in makers.values()})
    for job in order.static_order():
        recipe = job.recipe()
        for path in job.outputs:
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.suffix == ".zarr":
                path.mkdir()
                (path / "chunk").write_text("values")
                seal(path, digest(recipe), recipe)
            else:
                path.write_text("text")
        job.seal_files(recipe)
    return [], []


class Folder:
    """A user's folder."""

    def __init__(self, path, source=ROOT):
        self.path, self.source = path, source
        self.environment = os.environ | {"PYTHONPATH": str(source / "src"), "PATH": os.defpath}

    def __truediv__(self, name):
        return self.path / name

    def call(self, *command, fails=False):
        done = subprocess.run(
            list(map(str, command)),
            cwd=self.path,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
        )
        assert (done.returncode != 0) == fails, done.stdout
        return done.stdout

    def run(self, *arguments, fails=False):
        return self.call(BIN / "tomoreg", "run", *arguments, fails=fails)

    def snakemake(self, *arguments, fails=False):
        return self.call(BIN / "snakemake", "-s", self.source / "Snakefile", *arguments, fails=fails)

    def fabricate(self):
        (self / "fabricate.smk").write_text(
            f'include: "{self.source}/Snakefile"\n'
            f'import sys\nsys.path.append("{ROOT}/tests")\n'
            "import harness\nsession.audit = harness.fabricate\n"
        )
        self.call(BIN / "snakemake", "-s", "fabricate.smk", "-n", "all")

    def start(self, *arguments, command=(BIN / "tomoreg", "run")):
        """A run that leads a process group of its own, and prints to console.txt."""
        # Tests that run in a shell's background ignore Ctrl-C, and the run would inherit that.
        inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            with (self / "console.txt").open("w") as console:
                return subprocess.Popen(
                    [*command, *arguments],
                    cwd=self.path,
                    env=self.environment,
                    stdout=console,
                    stderr=console,
                    start_new_session=True,
                )
        finally:
            signal.signal(signal.SIGINT, inherited)

    def add_rules(self, rules):
        """A Snakefile of the study's rules and these."""
        (self / "Snakefile").write_text(f'include: "{self.source}/Snakefile"\n{rules}')

    def table(self):
        return table(self / TABLE)
