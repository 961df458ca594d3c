"""One call of Snakemake: read the config, hold the output folder, audit it, and say how it ended."""

import csv
import json
import os
import shlex
import sys
import time
import uuid
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.logging import logger

from tomoreg.atomic import remove, remove_abandoned, write_text
from tomoreg.config.load import naming, read_layers, validated
from tomoreg.config.schema import Config
from tomoreg.errors import one_message
from tomoreg.memory import usable_mb
from tomoreg.stores.seal import fingerprint_of
from tomoreg.study.names import check_file_names, check_working_folder
from tomoreg.study.study import Study
from tomoreg.workflow import lock, signals
from tomoreg.workflow.adoption import adopt, adoptable
from tomoreg.workflow.audit import Job, Verdict
from tomoreg.workflow.internals import Invocation, is_digested
from tomoreg.workflow.rule_names import merged_rule

_SECONDS_TO_STOP = 10
_EMPTY = "The config is empty, so this is the paper's full study. `tomoreg init` writes one to start from."
_UNAUDITED = (
    "The storage plugin '{}' keeps the results away from `output`, so the audit is off: a damaged or "
    "outdated store can pass for a good one. To have the audit, run without --default-storage-provider."
)


def _flagged(runs: list[dict[str, str]]) -> list[str]:
    withheld = sum(bool(run.get("no_verdict")) for run in runs)
    missed = sum(run["reached"] != "True" and not run.get("no_verdict") for run in runs)
    lines = {
        f"Flagged: {missed} of {len(runs)} runs missed their target. "
        "The table's `status` and `message` say why.": missed,
        f"No verdict on {withheld} of {len(runs)} runs. The table's `no_verdict` says why.": withheld,
    }
    return [line for line, count in lines.items() if count]


class Session:
    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self.called = Invocation(workflow)
        self._adoptable: list[Job] = []
        self._current: set[Path] = set()  # the first outputs of the jobs that are up to date or about to run
        with one_message():
            self.study = self._read_study(config)
        self._root = self.study.layout.root
        self.called.rename_rules(lambda name: merged_rule(name, self.study))
        if not self.called.is_on_a_node:
            self.called.attach(self)
        # Snakemake gives this path to a shell unquoted. A relative one avoids spaces in the parent folders.
        if shlex.quote(sys.executable) != sys.executable:
            sys.executable = os.path.join(os.curdir, os.path.relpath(sys.executable))  # noqa: PTH118

    def _read_study(self, config: Mapping[str, Any]) -> Study:
        called = self.called
        if called.is_on_a_node and not called.is_module:
            os.environ[lock.RUN_VARIABLE] = config["snapshot"]
            return Study(Config.model_validate(config["settings"]))
        given = [("the module's config", dict(config))]
        layers = given if called.is_module else read_layers(called.config_files, called.config_values)
        with naming(layers):
            study = Study(validated([settings for _, settings in layers]))
            check_file_names(study.config)
        study.notices += [] if any(settings for _, settings in layers) else [_EMPTY]
        return study

    def owns(self, job: Any) -> bool:
        """Rules of the user's own are Snakemake's alone, unless they have a `code_digest` param."""
        is_here = is_digested(job) and Path(job.output[0]).is_relative_to(self._root)
        return is_here and not self.called.storage_plugin

    def _take_folder(self) -> None:
        """Each run has a snapshot of its config. A job whose snapshot is gone has outlived its run."""
        if self.called.locks:
            lock.acquire(self._root)
        remove_abandoned(self._root)
        snapshot = (self.study.layout.snapshots / f"{uuid.uuid4().hex}.json").absolute()
        for earlier in list(snapshot.parent.glob("*.json")):
            remove(earlier)
        settings = self.study.config.model_dump(mode="json", exclude_unset=True)
        record = {"snapshot": str(snapshot), "settings": settings, "keeps_going": self.called.keeps_going}
        write_text(snapshot, json.dumps(record))
        os.environ[lock.RUN_VARIABLE] = str(snapshot)
        if not self.called.is_module:
            self.called.send_to_nodes(snapshot)

    def audit(self, jobs: list[Any]) -> tuple[list[Any], list[Any]]:
        """The jobs that are up to date, and those whose results exist but have to be made again."""
        if self.called.storage_plugin:
            logger.warning(_UNAUDITED.format(self.called.storage_plugin))
        stated, fingerprint = [Job.of(job) for job in jobs], cache(fingerprint_of)
        with one_message():
            if self.called.writes:
                self._take_folder()
            verdicts = {job: job.judge(job.recipe(fingerprint), logger.warning) for job in stated}
            self._adoptable = adoptable(verdicts, self.study)
            if self.called.touches:
                logger.warning(adopt(self._adoptable, verdicts), extra={"is_all": True})
                return [], []
        verdicts |= dict.fromkeys(self._adoptable, Verdict.OTHER_CODE)
        self._current = {job.outputs[0] for job in stated if verdicts[job] is Verdict.FRESH}
        reasons = {str(job.outputs[0]): verdicts[job].value for job in stated if verdicts[job].is_stale}
        logger.info(f"Audited the results of {len(jobs)} jobs.", extra={"reasons": reasons})
        fresh = [job for job, own in zip(jobs, stated, strict=True) if verdicts[own] is Verdict.FRESH]
        return fresh, [job for job, own in zip(jobs, stated, strict=True) if verdicts[own].is_stale]

    def _share_memory(self, jobs: list[Any]) -> None:
        """Local jobs start only while their estimates fit in memory together."""
        limit = self.called.limit_memory(usable_mb())
        if large := dict.fromkeys(job.rule.name for job in jobs if job.resources.get("mem_mb", 0) >= limit):
            logger.warning(
                f"Jobs of {', '.join(large)} may need more than the {limit / 1000:.1f} GB of memory that "
                "this run has, so each runs alone. If one is killed, use a coarser grid or a larger machine."
            )

    def start(self, jobs: list[Any]) -> None:
        if self.called.touches:
            return
        due = [Job.of(job) for job in jobs]
        with one_message():
            if self.called.writes and not self.called.local_cores:
                check_working_folder()
            for job in due:
                self.study.check_files(job.script, job.wildcards)
        for notice in self.study.notices:
            logger.warning(notice)
        if self.called.writes and self.called.local_cores:
            self._share_memory(jobs)
        if self._adoptable:
            logger.warning(
                f"Other code made {len(self._adoptable)} stores whose settings and inputs match, and this "
                "run makes them again. To keep them instead, run `tomoreg run --touch` first."
            )
            if (
                self.called.writes
                and sys.stderr.isatty()
                and any("seed" in j.wildcards for j in self._adoptable)
            ):
                logger.warning(f"Starting in {_SECONDS_TO_STOP} s. Ctrl-C stops before anything is changed.")
                time.sleep(_SECONDS_TO_STOP)
        signals.stop_if_interrupted()
        for job in due if self.called.writes else []:
            self._current.add(job.outputs[0])
            for path in job.files:  # a crash must leave no old table or figure that passes for a new one
                remove(path)

    def finish(self) -> None:
        layout = self.study.layout
        lines = [f"Report: {layout.report}"] if layout.report in self._current else []
        if self.called.writes and layout.errors in self._current and layout.errors.exists():
            with layout.errors.open(encoding="utf-8-sig", newline="") as file:
                runs = list(csv.DictReader(file))
            logger.info("\n".join([*lines, f"Table:  {layout.errors}", *_flagged(runs)]))
            if failed := dict.fromkeys(run["method"] for run in runs if run["status"] == "failed"):
                sys.exit(f"tomoreg: {', '.join(failed)} failed. The table's `message` says why and where.")

    def unlock(self) -> None:
        with one_message():
            lock.clear(self._root)
