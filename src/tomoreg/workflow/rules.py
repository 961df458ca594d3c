"""The plan as the Snakefile's rules take it. All that touches Snakemake's internals is here."""

import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from snakemake.io import ancient
from snakemake.logging import logger
from snakemake.settings.types import RerunTrigger

from tomoreg.config.load import CONFIG_FILE, read_settings, validated
from tomoreg.errors import InputError, StoreError, one_message
from tomoreg.workflow import lock
from tomoreg.workflow.freshness import is_fresh, remove_abandoned
from tomoreg.workflow.plan import AGGREGATING, Job, Plan, job_key


@contextmanager
def _naming(files: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{' + '.join(files) or 'config'}: {error}") from None


class Rules:
    def __init__(self, workflow: Any, overrides: Mapping[str, Any]) -> None:
        self._workflow = workflow
        with one_message():
            own = [read_settings(CONFIG_FILE)] if CONFIG_FILE.exists() else []
            files = [CONFIG_FILE.name] * len(own) + [Path(path).name for path in workflow.configfiles]
            with _naming(list(dict.fromkeys(files))):
                self.plan = Plan(validated([*own, overrides]))
        self.layout, self.config = self.plan.layout, self.plan.config

    @cached_property
    def _stale(self) -> set[Job]:
        """Runs when Snakemake first asks for a job's inputs: only then is it known what the command is."""
        workflow, stale = self._workflow, set()
        if not workflow.is_main_process or workflow.dag_settings is None:
            return set(self.plan.jobs.values())
        with one_message():
            if workflow.executor_plugin is not None and not workflow.dryrun:
                lock.acquire(self.layout.root)
                remove_abandoned(self.layout.root)
            for job in self.plan.jobs.values():
                if not self._is_fresh(job) or (job.rule in AGGREGATING and not stale.isdisjoint(job.inputs)):
                    stale.add(job)
                    if job.check:
                        job.check()
        # Seals and fingerprints take the place of Snakemake's own records, which a crash or an `rm` can lose.
        workflow.dag.forcefiles.update(str(path) for job in stale for path in job.outputs if path.exists())
        workflow.dag.ignore_incomplete = True
        workflow.dag_settings.rerun_triggers = frozenset({RerunTrigger.MTIME})
        return stale

    def _is_fresh(self, job: Job) -> bool:
        try:
            return is_fresh(self.layout.root, job.outputs, job.fingerprint)
        except StoreError as error:
            logger.warning(str(error))
            return False

    def _job(self, rule: str, wildcards: Any, fixed: Mapping[str, str]) -> Job:
        key = job_key(rule, {**dict(wildcards.items()), **fixed})
        if key not in self.plan.jobs:
            sys.exit(f"tomoreg: the config has no job {' '.join(key)}. Add it to `experiments` or `seeds`.")
        return self.plan.jobs[key]

    def _paths(self, inputs: list[Job], fresh: bool) -> list[Any]:
        stale, settings = self._stale, self._workflow.dag_settings
        if not fresh or settings.forcerun or settings.forceall:
            return [str(path) for job in inputs for path in job.outputs]
        # A fresh result stands, whatever its inputs' dates and even if one is being repaired.
        return [ancient(str(path)) for job in inputs if job not in stale for path in job.outputs]

    def targets(self, wildcards: Any) -> list[str]:
        return self._paths(list(self.plan.jobs.values()), fresh=False)

    def inputs(self, rule: str, **fixed: str) -> Callable[[Any], list[Any]]:
        def of(wildcards: Any) -> list[Any]:
            job = self._job(rule, wildcards, fixed)
            return self._paths(job.inputs, job not in self._stale)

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
            }

        return of

    def memory(self, rule: str) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: attempt * self.plan.costs.memory_mb(rule, dict(wildcards.items()))

    def minutes(self, rule: str) -> Callable[[Any, int], int]:
        return lambda wildcards, attempt: attempt**2 * self.plan.costs.minutes(rule, dict(wildcards.items()))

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
