"""Every undocumented name of Snakemake's that tomoreg uses, each with the reason why it has to.

pyproject.toml caps Snakemake and its Slurm plugin at the tested minor versions, and
tests/workflow/test_internals.py fails when one of these names goes.
"""

import asyncio
import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Protocol

import snakemake.settings.types
import snakemake_executor_plugin_slurm as slurm_plugin
from snakemake.dag import DAG
from snakemake.jobs import Job
from snakemake.logging import logger
from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake.script import PythonScript
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

from tomoreg.workflow import signals, slurm, warm_start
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
        self.storage_plugin: str | None = workflow.storage_settings.default_storage_provider

    # These are settled only after the Snakefile has been read.
    writes = property(lambda self: self._workflow.executor_plugin is not None and not self._workflow.dryrun)
    touches = property(lambda self: self._workflow.touch)
    keeps_going = property(lambda self: self._workflow.execution_settings.keep_going)
    locks = property(lambda self: self._workflow.execution_settings.lock)

    @property
    def local_cores(self) -> int:
        """The cores of a local run, or zero on a cluster."""
        is_local = self._workflow.local_exec and not self.is_on_a_node
        return (self._workflow.resource_settings.cores or 0) if is_local else 0

    def limit_memory(self, megabytes: int) -> int:
        """The limit in force. Snakemake heeds a job's `mem_mb` only under a limit from --resources.

        It lowers a larger request to the limit, so such a job runs alone.
        """
        if self._workflow.global_resources.get("mem_mb").value is None:
            self._workflow.register_resource("mem_mb", megabytes)
        return int(self._workflow.global_resources["mem_mb"].value)

    def send_to_nodes(self, config_file: Path) -> None:
        """Give cluster jobs this config. Otherwise they reread the user's, which may have been edited."""
        self._workflow.config_settings.configfiles = [config_file]
        self._workflow.config_settings.config_args = []

    def rename_rules(self, merged: Callable[[str], tuple[str, list[str]] | None]) -> None:
        """Snakemake has no aliases for rules, so add them. `merged` gives an alias's rule and outputs."""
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
        if not self.is_module:
            signals.listen()
            PythonScript.execute_script = _execute_in_own_run  # type: ignore[method-assign, assignment]


def read_config_files_with(reader: Callable[[Any], dict[str, Any]]) -> None:
    """Snakemake's own reader takes only UTF-8, and does not say where a file is wrong."""
    snakemake.settings.types.load_configfile = reader  # type: ignore[assignment]


_older_than_script = Job.outputs_older_than_script_or_notebook
_execute_script = PythonScript.execute_script
_sleep, _report_submission = RemoteExecutor.sleep, RemoteExecutor.report_job_submission
_submitted: dict[Any, Any] = {}  # each job's latest submission to a cluster
_min_job_age, _query_job_status = slurm_plugin.get_min_job_age, slurm_plugin.query_job_status
# The environment variables that Snakemake sets for a job.
_THREADS = "OMP_NUM GOTO_NUM OPENBLAS_NUM MKL_NUM VECLIB_MAXIMUM NUMEXPR_NUM"
_TEMPORARY = ("TMPDIR", "TMP", "TEMPDIR", "TEMP")


def is_digested(job: Any) -> bool:
    """Whether the job has a `code_digest`. Its rule is asked, so that no user's param is evaluated early."""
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


def _is_ours(script: Any) -> bool:
    return bool(script.is_local) and Path(script.local_path).resolve().parent == WORKFLOW / "scripts"


def _execute_warm_if_plain(script: Any, fname: str, edit: bool = False) -> None:
    """Snakemake starts a new Python for each script. Ours need none, unless it would differ from this."""
    special = (
        script.conda_env,
        script.container_img,
        script.env_modules,
        script.shadow_dir,
        script.bench_record,
        sys.platform != "linux",  # macOS's libraries do not survive a fork
    )
    code = None
    if script.threads == 1 and not any(special):
        environment = os.environ | {f"{library}_THREADS": "1" for library in _THREADS.split()}
        if folder := script.resources.get("tmpdir"):
            environment |= dict.fromkeys(_TEMPORARY, folder)
        code = warm_start.run(fname, environment)
    if code is None:
        _execute_script(script, fname, edit)
    elif code:
        raise subprocess.CalledProcessError(code, f"{sys.executable} {fname}")


def _execute_naming_signal(
    script: Any, fname: str, edit: bool = False, execute: Callable[..., None] = _execute_script
) -> None:
    """A killed script cannot say why it failed, and Snakemake reports the failure with no message."""
    try:
        execute(script, fname, edit)
    except subprocess.CalledProcessError as error:
        if error.returncode in (-signal.SIGINT, 128 + signal.SIGINT):
            signals.interrupted.wait(1)  # Ctrl-C may end a job before this process has handled it
        why = signals.why_killed(error.returncode, script.rulename)
        if why and _is_ours(script) and not signals.interrupted.is_set():
            logger.error(f"tomoreg: {script.output[0]}: {why}")
            with suppress(OSError, IndexError), Path(script.log[0]).open("a", encoding="utf-8") as log:
                log.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} failed: {why}\n")
        raise


def _execute_in_own_run(script: Any, fname: str, edit: bool = False) -> None:
    """At Ctrl-C Snakemake only waits for its jobs. A parent workflow's and a node's are left to it."""
    if not _is_ours(script):
        return _execute_script(script, fname, edit)
    with signals.ending_at_interrupt(fname, warm_start.__file__):
        return _execute_naming_signal(script, fname, edit, _execute_warm_if_plain)


def _remember_submission(executor: Any, job_info: Any, register_job: bool = True) -> None:
    _submitted[job_info.job] = job_info
    _report_submission(executor, job_info, register_job)


def _cancel_all(executor: Any) -> None:
    """A cluster's executor takes the jobs off its list while it polls them. Ctrl-C would then cancel none."""
    if jobs := [_submitted[job] for job in executor.workflow.scheduler.running if job in _submitted]:
        executor.cancel_jobs(jobs)
    executor.shutdown()


async def _sleep_unless_shut_down(executor: Any) -> None:
    """A cluster's executor ends only after its pause between two polls, which grows to three minutes."""
    pause = asyncio.ensure_future(_sleep(executor))
    while executor.wait and not pause.done():
        await asyncio.wait([pause], timeout=0.2)


def _seconds_that_squeue_remembers() -> float | None:
    """Where this is short or unknown, the Slurm plugin asks sacct, and without accounting waits for ever."""
    age = _min_job_age()
    return math.inf if age == 0 or (age is None and not slurm.has_accounting()) else age  # 0 means never


async def _query_plain_states(*arguments: Any) -> tuple[dict[str, str] | None, float | None]:
    """The Slurm plugin knows the state `CANCELLED`, and takes sacct's `CANCELLED by 1000` for running."""
    states, seconds = await _query_job_status(*arguments)
    return states and {job: state.partition(" ")[0] for job, state in states.items()}, seconds


Job.outputs_older_than_script_or_notebook = _older_than_an_undigested_script  # type: ignore[method-assign, assignment]
JobScheduler._schedule_reevalutation = _set_timer_if_needed  # type: ignore[method-assign, assignment]
PythonScript.execute_script = _execute_naming_signal  # type: ignore[method-assign, assignment]
RemoteExecutor.sleep, RemoteExecutor.cancel = _sleep_unless_shut_down, _cancel_all
RemoteExecutor.report_job_submission = _remember_submission
slurm_plugin.get_min_job_age = slurm_plugin.validation.get_min_job_age = _seconds_that_squeue_remembers
slurm_plugin.query_job_status = _query_plain_states
