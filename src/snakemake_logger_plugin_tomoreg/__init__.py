"""`--logger tomoreg`: a short console, with lines for finished and slow jobs. The log file keeps all."""

import logging
import os
import sys
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from snakemake_logger_plugin_tomoreg.progress import Progress
from tomoreg.errors import NO_SPACE, about_file
from tomoreg.workflow.signals import interrupted

_HIDDEN = (LogEvent.WORKFLOW_STARTED, LogEvent.JOB_STARTED, LogEvent.RESOURCES_INFO, LogEvent.GROUP_INFO)
_CHATTER = (
    "Select jobs",
    "Using shell",
    "Conda environments",
    "Assuming unrestricted",
    "Reasons:",
    "Audited",
    "Complete log",
    "Elapsed time",
)
# Advice on Snakemake's records, which the audit makes needless, and the command of a script that has said why
# it failed.
_NEEDLESS = ("provenance", "CalledProcessError")


def _brief(paths: Sequence[str]) -> str:
    return ", ".join(paths) if len(paths) <= 2 else f"{paths[0]} and {len(paths) - 1} more"


def _title(job: Mapping[str, Any]) -> str:
    return f"{job['rule_name']:<15} {_brief(job['output'])}".rstrip()


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._titles: dict[int, str] = {}
        self._finished: list[str] = []
        self._reasons: dict[str, str] = {}  # the audit's, for the jobs that it forces
        self._is_all_said = False  # after --touch has said what it adopted, its list of jobs would mislead
        self._progress = Progress(lambda line: print(line, file=sys.stderr, flush=True))

    def close(self) -> None:
        self._progress.stop()
        super().close()

    def _watch(self, record: logging.LogRecord) -> None:
        fields, event = record.__dict__, getattr(record, "event", None)
        if event == LogEvent.JOB_INFO and fields.get("log") and fields["output"]:
            self._progress.add(fields["jobid"], _title(fields), Path(fields["log"][0]))
        elif event in (LogEvent.JOB_FINISHED, LogEvent.JOB_ERROR):
            self._progress.remove(fields.get("job_id", fields.get("jobid")))

    def emit(self, record: logging.LogRecord) -> None:
        if interrupted.is_set() and not self.common_settings.verbose:
            self._progress.stop()
            if record.levelno != logging.WARNING:  # such as that of a job which could not be cancelled
                return
        if not (self.common_settings.dryrun or self.common_settings.quiet):
            self._watch(record)
        self._reasons |= getattr(record, "reasons", {})
        if self._is_all_said and record.levelno < logging.ERROR and not self.common_settings.verbose:
            return
        self._is_all_said = getattr(record, "is_all", self._is_all_said)
        if text := self.format(record) if self.common_settings.verbose else self._shortened(record):
            print(text, file=sys.stdout if self.common_settings.dryrun else sys.stderr, flush=True)

    def _shortened(self, record: logging.LogRecord) -> str | None:
        fields, event, text = record.__dict__, getattr(record, "event", None), str(record.msg)
        if event == LogEvent.JOB_INFO:
            self._titles[fields["jobid"]] = _title(fields)
            return self._planned(record) if self.common_settings.dryrun and fields["output"] else None
        if event == LogEvent.JOB_FINISHED:
            self._finished.append(self._titles.pop(fields["job_id"], text))
            return None
        if event == LogEvent.PROGRESS:
            titles, self._finished = self._finished, []
            count = f"{fields['done']:>{len(str(fields['total']))}}/{fields['total']}"
            return "\n".join(f"{time.strftime('%H:%M:%S')} [{count}] {title}" for title in titles)
        if event == LogEvent.JOB_ERROR:
            brief = {"input": [], "output": [_brief(fields["output"])], "conda_env": None}
            record = logging.makeLogRecord(fields | brief | ({} if fields["rule_msg"] else {"msg": ""}))
        elif event == LogEvent.ERROR and (full := [n for n in NO_SPACE if f"[Errno {n}]" in text]):
            return about_file("Snakemake's own files", os.strerror(full[0]), is_full=True)
        elif event in _HIDDEN or text.startswith(_CHATTER) or any(word in text for word in _NEEDLESS):
            return None
        return self.format(record)

    def _planned(self, record: logging.LogRecord) -> str:
        job = record.__dict__
        return (
            f"rule {job['rule_name']}:\n"
            f"    output: {_brief(job['output'])}\n"
            f"    reason: {self._reasons.get(job['output'][0]) or job['reason'].partition(':')[0].lower()}\n"
            f"    resources: threads={job['threads']}, mem_mb={job['resources'].get('mem_mb')}, "
            f"runtime={job['resources'].get('runtime')}"
        )
