"""Lets Snakemake's scheduler sleep while jobs run.

Snakemake 9.27 ends every pass over the waiting jobs by setting a timer for another. Each finished job so
starts a chain of passes that never ends, and a few hundred of them take a whole core. Only the limit on
jobs a second needs the timer, and that limit frees only after a pass that started jobs.
"""

from typing import Any

from snakemake.scheduling.job_scheduler import JobScheduler

# Private names: a Snakemake without them is left as it is.
_SET_TIMER = "_schedule_reevalutation"
_STARTED_NONE = "_last_job_selection_empty"
_set_timer: Any = getattr(JobScheduler, _SET_TIMER, None)


def _set_timer_if_needed(scheduler: Any, delay: float) -> None:
    if not (scheduler.running and getattr(scheduler, _STARTED_NONE, False)):
        _set_timer(scheduler, delay)


def limit_wakeups() -> None:
    if _set_timer:
        setattr(JobScheduler, _SET_TIMER, _set_timer_if_needed)
