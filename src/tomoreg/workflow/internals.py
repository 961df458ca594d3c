"""Every undocumented name of Snakemake's that tomoreg uses, each with the reason why it has to.

pyproject.toml caps Snakemake at the tested minor version, and tests/workflow/test_internals.py fails
when one of these names goes.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

import snakemake.settings.types
from snakemake.dag import DAG
from snakemake.jobs import Job
from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake.script import PythonScript

from tomoreg.workflow import warm_start
from tomoreg.workflow.audit import CODE
from tomoreg.workflow.sources import WORKFLOW


class Hooks(Protocol):
    def audit(self, jobs: list[Any]) -> tuple[list[Any], list[Any]]: ...
    def owns(self, job: Any) -> bool: ...
    def start(self, jobs: list[Any]) -> None: ...
    def finish(self) -> None: ...
    def unlock(self) -> None: ...


class Invocation:
    """How Snakemake was called. A Snakefile is told only `config`, in which the files are already merged."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_module: bool = not workflow.modifier.is_main_snakefile()
        self.is_on_a_node: bool = not workflow.is_main_process
        self.config_files: list[Path] = list(workflow.config_settings.configfiles)
        self.config_values: dict[str, Any] = dict(workflow.config_settings.config)
        self.uses_conda = "conda" in map(str, workflow.deployment_settings.deployment_method)

    # These are settled only after the Snakefile has been read.
    writes = property(lambda self: self._workflow.executor_plugin is not None and not self._workflow.dryrun)
    touches = property(lambda self: self._workflow.touch)
    keeps_going = property(lambda self: self._workflow.execution_settings.keep_going)
    locks = property(lambda self: self._workflow.execution_settings.lock)

    @property
    def local_cores(self) -> int:
        """Zero on a cluster."""
        is_local = self._workflow.local_exec and not self.is_on_a_node
        return (self._workflow.resource_settings.cores or 0) if is_local else 0

    def send_to_nodes(self, config_file: Path) -> None:
        """Else each job on a cluster would read the user's files again, which may have been edited."""
        self._workflow.config_settings.configfiles = [config_file]
        self._workflow.config_settings.config_args = []

    def rename_rules(self, merged: Callable[[str], tuple[str, list[str]] | None]) -> None:
        """Snakemake gives a rule one name. `merged` gives a former name's rule and outputs."""
        workflow, prepare_dag = self._workflow, self._workflow._prepare_dag

        def now(name: str) -> str:
            """A name that has no job in this study stays, and so does nothing."""
            rule, outputs = merged(name) or (name, [])
            return rule if outputs and not workflow.is_rule(name) else name

        def jobs(name: str) -> list[str]:
            found = None if workflow.is_rule(name) else merged(name)
            return found[1] if found else [name]

        resources = workflow.resource_settings._parsed_overwrite_resources
        for name, own in list(resources.items()):
            resources.setdefault(now(name), own).update(own)
        threads = workflow.resource_settings._parsed_overwrite_threads
        threads |= {now(name): count for name, count in threads.items() if now(name) != name}

        def prepare_renamed(*arguments: Any, **options: Any) -> None:
            dag, groups = workflow.dag_settings, workflow.group_settings
            if groups:
                groups.overwrite_groups = {now(name): to for name, to in groups.overwrite_groups.items()}
            dag.allowed_rules = set(map(now, dag.allowed_rules or ()))
            dag.forcerun = {job for name in dag.forcerun or () for job in jobs(name)}
            dag.omit_from = {job for name in dag.omit_from or () for job in jobs(name)}
            # With nothing left, --until would set no limit at all.
            dag.until = {job for name in dag.until or () for job in jobs(name) or (merged(name) or [])[:1]}
            prepare_dag(*arguments, **options)

        workflow._prepare_dag = prepare_renamed

    def attach(self, hooks: Hooks) -> None:
        """Snakemake has no hook between building the DAG and judging it, nor one for --unlock.

        Its `onstart` and `onsuccess` are told no jobs, and are skipped in a module.
        """
        workflow, check_incomplete, unlock = self._workflow, DAG.check_incomplete, self._workflow.unlock

        async def audited(dag: Any) -> None:
            records, jobs = workflow.persistence, [job for job in dag.jobs if hooks.owns(job)]
            fresh, stale = hooks.audit(jobs)
            dag.forcefiles.update(path for job in stale for path in job.output)
            # As --cleanup-metadata, for the records that a seal disproves: after a kill, or a renamed file.
            for job in [job for job in jobs if await records.incomplete(job)]:
                records.cleanup(job)
            for job in [job for job in fresh if any(records.input_changed(job))]:
                records.cleanup(job)
            # Snakemake's lock outlives a killed run, and covers one working folder. Ours does neither.
            outer = vars(records).get("lock", records.noop)
            records.lock = lambda: running(dag, outer)
            await check_incomplete(dag)

        @contextmanager
        def running(dag: Any, outer: Callable[[], Any]) -> Iterator[None]:
            with outer():
                hooks.start([job for job in dag.needrun_jobs() if hooks.owns(job)])
                if self.writes:  # else the files that `start` removed would seem to be write-protected
                    workflow.iocache.deactivate()
                yield
                hooks.finish()

        def unlock_both() -> None:
            hooks.unlock()
            unlock()

        DAG.check_incomplete, workflow.unlock = audited, unlock_both  # type: ignore[method-assign, assignment]
        if sys.platform == "linux" and not self.is_module:  # macOS's libraries do not survive a fork
            PythonScript.execute_script = _execute_warm_if_plain  # type: ignore[method-assign, assignment]


def read_config_files_with(reader: Callable[[Any], dict[str, Any]]) -> None:
    """Snakemake's own reader takes only UTF-8, and does not say where a file is wrong."""
    snakemake.settings.types.load_configfile = reader  # type: ignore[assignment]


_older_than_script = Job.outputs_older_than_script_or_notebook
_execute_script = PythonScript.execute_script
# What Snakemake sets for a job.
_THREADS = "OMP_NUM GOTO_NUM OPENBLAS_NUM MKL_NUM VECLIB_MAXIMUM NUMEXPR_NUM"
_TEMPORARY = ("TMPDIR", "TMP", "TEMPDIR", "TEMP")


def is_digested(job: Any) -> bool:
    """Asked of the rule, so that no param of a user's own is evaluated early."""
    return CODE in dict(job.rule.params.items())


async def _older_than_an_undigested_script(job: Any) -> Any:
    """A script's date changes with a comment or a reinstall. A digest says when its code does."""
    if not is_digested(job):
        async for path in _older_than_script(job):
            yield path


def _set_timer_if_needed(scheduler: Any, delay: float) -> None:
    """Every pass over the waiting jobs sets a timer for another, and a few hundred chains take a core.

    Only the limit on jobs a second needs the timer, and it frees only after a pass that started jobs.
    Snakemake's own would also keep the process alive for a second after the last job.
    """
    if not (scheduler.running and scheduler._last_job_selection_empty):
        timer = threading.Timer(delay, scheduler._open_jobs.release)
        timer.daemon = True
        timer.start()


def _execute_warm_if_plain(script: Any, fname: str, edit: bool = False) -> None:
    """Snakemake starts a new Python for each script. Ours need none, unless it would differ from this."""
    special = (
        script.conda_env,
        script.container_img,
        script.env_modules,
        script.shadow_dir,
        script.bench_record,
    )
    is_ours = script.is_local and Path(script.local_path).resolve().parent == WORKFLOW / "scripts"
    code = None
    if is_ours and script.threads == 1 and not any(special):
        environment = os.environ | {f"{library}_THREADS": "1" for library in _THREADS.split()}
        if folder := script.resources.get("tmpdir"):
            environment |= dict.fromkeys(_TEMPORARY, folder)
        code = warm_start.run(fname, environment)
    if code is None:
        _execute_script(script, fname, edit)
    elif code:
        raise subprocess.CalledProcessError(code, f"{sys.executable} {fname}")


Job.outputs_older_than_script_or_notebook = _older_than_an_undigested_script  # type: ignore[method-assign, assignment]
JobScheduler._schedule_reevalutation = _set_timer_if_needed  # type: ignore[method-assign, assignment]
