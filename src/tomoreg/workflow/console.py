"""A short console: a line for each finished job. Snakemake's log file and --verbose keep everything."""

import csv
import logging
import time
from collections.abc import Callable, Sequence
from typing import Any

from snakemake.logging import DefaultFormatter, get_event, logger
from snakemake_interface_logger_plugins.common import LogEvent

from tomoreg.workflow.freshness import is_fresh
from tomoreg.workflow.plan import Plan

_HIDDEN = (LogEvent.WORKFLOW_STARTED, LogEvent.JOB_STARTED, LogEvent.RESOURCES_INFO, LogEvent.GROUP_INFO)
# Chatter, and remarks on Snakemake's own records, which decide nothing here.
_NOISE = ("Select jobs", "Using shell", "Conda environments", "Assuming unrestricted", "Reasons:")
_ON_RECORDS = "provenance/metadata"
_NOTHING_TO_DO = "Nothing to be done"


def _brief(paths: Sequence[str]) -> str:
    return ", ".join(paths) if len(paths) <= 2 else f"{paths[0]} and {len(paths) - 1} more"


def conclusion(plan: Plan) -> str:
    """Where the results are, naming only those that are up to date, and how many runs are flagged."""
    layout, lines = plan.layout, []
    tables, report = (
        is_fresh(layout.root, job.outputs, job.fingerprint)
        for job in (plan.jobs["tables",], plan.jobs["report",])
    )
    if report:
        lines.append(f"Report: {layout.report}")
    if tables:
        with layout.errors.open(encoding="utf-8-sig", newline="") as file:
            reached = [row["reached"] == "True" for row in csv.DictReader(file)]
        lines.append(f"Table:  {layout.errors}")
        if not all(reached):
            lines.append(
                f"Flagged: {reached.count(False)} of {len(reached)} runs missed their target. "
                "The table's `status` and `message` say why."
            )
    return "\n".join(lines)


class Console(DefaultFormatter):
    """Both the filter and the formatter of Snakemake's console handler."""

    def __init__(self, workflow: Any, plan: Plan, reason: Callable[[str], str | None]) -> None:
        super().__init__(workflow.output_settings.quiet, workflow.output_settings.show_failed_logs)
        self._workflow, self._plan, self._reason = workflow, plan, reason
        self._titles: dict[int, str] = {}
        self._finished: list[str] = []
        self._concluded = False

    def install(self) -> None:
        for handler in logger.handlers:
            if handler.name == "DefaultStreamHandler" and not self._workflow.output_settings.verbose:
                handler.addFilter(self)
                handler.setFormatter(self)

    def conclude(self) -> None:
        if text := conclusion(self._plan):
            logger.info("\n" + text)
            self._concluded = True

    def filter(self, record: logging.LogRecord) -> bool:
        event, fields, text = get_event(record), record.__dict__, str(record.msg)
        if event == LogEvent.JOB_INFO:
            self._titles[fields["jobid"]] = f"{fields['rule_name']:<15} {_brief(fields['output'])}".rstrip()
            return bool(self._workflow.dryrun and fields["output"])
        if event == LogEvent.JOB_FINISHED:
            self._finished.append(self._titles.pop(fields["job_id"], text))
            return False
        if event == LogEvent.ERROR:  # a script that fails has said why; Snakemake adds only its command
            return "CalledProcessError" not in text
        if record.levelno > logging.INFO:
            return True
        return not (self._concluded or event in _HIDDEN or text.startswith(_NOISE) or _ON_RECORDS in text)

    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        if text.startswith(_NOTHING_TO_DO) and not self._workflow.dryrun:
            return f"{text}\n{conclusion(self._plan)}".rstrip()
        return text

    def format_job_info(self, msg: dict[str, Any]) -> str:
        resources = msg["resources"]
        return (
            f"rule {msg['rule_name']}:\n"
            f"    output: {_brief(msg['output'])}\n"
            f"    reason: {self._reason(msg['output'][0]) or msg['reason']}\n"
            f"    resources: threads={msg['threads']}, mem_mb={resources.get('mem_mb')}, "
            f"runtime={resources.get('runtime')}"
        )

    def format_progress(self, msg: dict[str, Any]) -> str:
        titles, self._finished = self._finished, []
        count = f"{msg['done']:>{len(str(msg['total']))}}/{msg['total']}"
        return "\n".join(f"{time.strftime('%H:%M:%S')} [{count}] {title}" for title in titles)

    def format_job_error(self, msg: dict[str, Any]) -> str:
        return super().format_job_error(
            msg | {"input": [], "output": [_brief(msg["output"])], "conda_env": None}
        )
