"""The plan as the Snakefile's rules take it. This and console.py alone touch Snakemake's internals."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import ancient
from snakemake.logging import logger
from snakemake.settings.types import DeploymentMethod, RerunTrigger

from tomoreg.atomic import remove
from tomoreg.config.load import CONFIG_FILE, naming, read_settings, validated
from tomoreg.errors import one_message
from tomoreg.workflow import lock, snapshot
from tomoreg.workflow.console import Console
from tomoreg.workflow.freshness import remove_abandoned
from tomoreg.workflow.plan import FOR_PEOPLE, Job, Plan, job_key
from tomoreg.workflow.staleness import stale_jobs
from tomoreg.workflow.wakeups import limit_wakeups

# These take less time than a scheduler needs to start a job, and stay off the cluster while they are small.
_BRIEF = ("survey", "generated_model", "synthetic_data", "measured_data", "velocity", "summary", "tables")
_LOCAL_MB = 2000


def _shown(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


class Rules:
    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow, self._snapshot = workflow, Path()
        with one_message():
            if workflow.is_main_process:
                self.plan = self._read_plan()
            else:
                self._snapshot, settings = snapshot.restore(config)
                self.plan = Plan(settings)
        self.layout, self.config = self.plan.layout, self.plan.config
        self.figure_rules = {f"figures_{n}": group for n, group in enumerate(self.plan.figure_groups)}
        self.uses_conda = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
        self.console = Console(workflow, self.plan, self._reason)
        if workflow.is_main_process:
            self.console.install()
            limit_wakeups()
        workflow.localrules(*(rule for rule in _BRIEF if self.plan.costs.memory_mb(rule) <= _LOCAL_MB))
        # Snakemake gives this to a shell unquoted. Seen from a checkout, the spaces above it drop out.
        if shlex.quote(sys.executable) != sys.executable:
            sys.executable = os.path.join(os.curdir, os.path.relpath(sys.executable))  # noqa: PTH118

    def _read_plan(self) -> Plan:
        """The files are read anew: Snakemake's reader lets a repeated key pass, and takes 010 for eight."""
        given = self._workflow.config_settings
        files = [*([CONFIG_FILE] if CONFIG_FILE.exists() else []), *given.configfiles]
        layers = [(_shown(path), read_settings(path)) for path in files]
        layers += [("--config", given.config)] if given.config else []
        with naming(layers):
            return Plan(validated([settings for _, settings in layers]))

    @cached_property
    def _stale(self) -> dict[Job, str]:
        """Runs when Snakemake first asks for a job's inputs: only then is it known what the command is."""
        workflow = self._workflow
        if not workflow.is_main_process or workflow.dag_settings is None:
            return dict.fromkeys(self.plan.jobs.values(), "")
        with one_message():
            if workflow.executor_plugin is not None and not workflow.dryrun:
                lock.acquire(self.layout.root)
                remove_abandoned(self.layout.root)
                self._snapshot = snapshot.take(self.layout.root, self.config)
                workflow.config_settings.configfiles = [self._snapshot]
                workflow.config_settings.config_args = []
            stale = stale_jobs(self.plan, self._forced(), logger.warning)
            for job in stale:
                if job.check:
                    job.check()
        # Seals and our lock take the place of Snakemake's own records, which a crash or an `rm` can falsify.
        workflow.dag.forcefiles.update(str(path) for job in stale for path in job.outputs if path.exists())
        workflow.dag.ignore_incomplete = workflow.dag_settings.force_incomplete = True
        workflow.dag_settings.rerun_triggers = frozenset({RerunTrigger.MTIME})
        workflow.persistence.lock = workflow.persistence.noop
        return stale

    def _forced(self) -> Callable[[Job], bool]:
        dag = self._workflow.dag
        rules, files = {rule.name for rule in dag.forcerules}, set(dag.forcefiles)
        groups = {group.name for name, group in self.figure_rules.items() if name in rules}
        return lambda job: (
            job.rule in rules
            or job.wildcards.get("group") in groups
            or not files.isdisjoint(map(str, job.outputs))
        )

    def _reason(self, output: str) -> str | None:
        job = self.plan.producer.get(Path(output))
        return self._stale.get(job) if job else None

    def withdraw_outdated(self) -> None:
        """Delete the tables, figures and report that this run replaces: a crash must leave no old ones."""
        if self._workflow.touch:
            return
        for due in self._workflow.dag.needrun_jobs():
            for path in map(Path, due.output):
                job = self.plan.producer.get(path)  # none for a rule that the user added
                if job and job.rule in FOR_PEOPLE:
                    remove(path)

    def _job(self, rule: str, wildcards: Any, fixed: Mapping[str, str]) -> Job:
        key = job_key(rule, {**dict(wildcards.items()), **fixed})
        if key not in self.plan.jobs:
            sys.exit(f"tomoreg: the config has no job {' '.join(key)}. Add it to `experiments` or `seeds`.")
        return self.plan.jobs[key]

    def targets(self, wildcards: Any) -> list[str]:
        """Whatever is stale, and the report, which depends on all the rest."""
        return [str(path) for job in [*self._stale, self.plan.jobs["report",]] for path in job.outputs]

    def inputs(self, rule: str, **fixed: str) -> Callable[[Any], list[Any]]:
        def of(wildcards: Any) -> list[Any]:
            job, stale = self._job(rule, wildcards, fixed), self._stale
            if job in stale:
                return [str(path) for source in job.inputs for path in source.outputs]
            # A fresh result stands, whatever its inputs' dates and even if one is being repaired.
            whole = [source for source in job.inputs if source not in stale]
            return [ancient(str(path)) for source in whole for path in source.outputs]

        return of

    def task(self, rule: str, **fixed: str) -> Callable[[Any], dict[str, Any]]:
        """What a script needs to know; `task.py` is the other end."""

        def of(wildcards: Any) -> dict[str, Any]:
            job = self._job(rule, wildcards, fixed)
            stores = {
                str(source.outputs[0]): source.fingerprint
                for source in job.inputs
                if source.outputs[0].suffix == ".zarr"
            }
            return {
                "root": str(self.layout.root),
                "settings": job.settings,
                "fingerprint": job.fingerprint,
                "stores": stores,
                "snapshot": str(self._snapshot),
            }

        return of

    def memory(self, rule: str) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: attempt * self.plan.costs.memory_mb(rule, dict(wildcards.items()))

    def minutes(self, rule: str) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: attempt**2 * self.plan.costs.minutes(rule, dict(wildcards.items()))

    def longest_first(self, rule: str) -> Callable[[Any], int]:
        """A priority, so that no long job is left to run alone at the end."""
        return lambda wildcards: self.plan.costs.minutes(rule, dict(wildcards.items()))

    def models_of(self, *kinds: str) -> str:
        """A pattern that matches the names of the models of these kinds."""
        return (
            "|".join(re.escape(name) for name, model in self.config.models.items() if model.kind in kinds)
            or "(?!)"
        )

    def log(self, name: str) -> str:
        return str(self.layout.root / "logs" / f"{name}.log")

    def script(self, rule: str) -> str:
        return str(self.plan.script(rule))
