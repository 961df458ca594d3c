"""A source tree of tomoreg, and its commands run in this environment."""

import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.commands import RUN, Spent

RELEASE = "3515454"
ROOT = Path(__file__).resolve().parents[2]


def _childrens_cpu() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


@dataclass(frozen=True)
class Tree:
    root: Path

    def _python(self, *arguments: object, folder: Path, **environment: str) -> str:
        done = subprocess.run(
            [sys.executable, "-P", *map(str, arguments)],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(self.root / "src")} | environment,
            text=True,
            capture_output=True,
        )
        if done.returncode:
            sys.exit(f"{self.root} failed in {folder}:\n{done.stderr}")
        return done.stdout

    def run(self, folder: Path, settings: dict[str, Any] | Path, *targets: str) -> Spent:
        """The paper's study with these changes."""
        folder.mkdir(parents=True, exist_ok=True)
        if isinstance(settings, dict):
            (folder / "changes.yaml").write_text(json.dumps(settings))
            settings = folder / "changes.yaml"
        return self._commands(folder, ["run", *targets, "--configfile", settings.resolve()])

    def table_to_report(self, folder: Path, table: Path) -> Spent:
        folder.mkdir()
        return self._commands(folder, ["init", "--picks", table], RUN)

    def _commands(self, folder: Path, *commands: Sequence[object]) -> Spent:
        wall, cpu = time.perf_counter(), _childrens_cpu()
        for command in commands:
            self._python(
                "-c", "import sys, tomoreg.cli; sys.exit(tomoreg.cli.main())", *command, folder=folder
            )
        return Spent(time.perf_counter() - wall, _childrens_cpu() - cpu)

    def quick(self, folder: Path) -> Spent:
        return self.run(folder, self.root / "workflow/studies/quick.yaml")

    def converge(self, results: Path, method: str) -> dict[str, float]:
        arguments = Path(__file__).with_name("worker.py"), results.resolve(), method
        return json.loads(self._python(*arguments, folder=results, OMP_NUM_THREADS="1"))


def export_release(folder: Path, commit: str = RELEASE) -> Tree:
    archive = subprocess.run(["git", "-C", ROOT, "archive", commit], capture_output=True)
    if archive.returncode:
        sys.exit(f"git finds no commit {commit} here. This benchmark needs a clone with its history.")
    folder.mkdir()
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return Tree(folder)
