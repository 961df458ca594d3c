"""Which jobs of a plan have to run, and why."""

from collections.abc import Callable

from tomoreg.errors import StoreError
from tomoreg.workflow.freshness import is_fresh
from tomoreg.workflow.plan import AGGREGATING, Job, Plan


def _fault(plan: Plan, job: Job, warn: Callable[[str], object]) -> str | None:
    try:
        if is_fresh(plan.layout.root, job.outputs, job.fingerprint):
            return None
    except StoreError as error:
        warn(str(error))
        return "its store is damaged"
    if all(path.exists() for path in job.outputs):
        return "its output does not match its settings, source and inputs"
    return "its output is missing"


def stale_jobs(
    plan: Plan, is_forced: Callable[[Job], bool] = lambda job: False, warn: Callable[[str], object] = print
) -> dict[Job, str]:
    """A repaired store comes out as it was, so only the aggregation follows it. All follows a forced job."""
    stale: dict[Job, str] = {}
    forced: set[Job] = set()
    for job in plan.jobs.values():
        reason = _fault(plan, job, warn)
        if is_forced(job) or not forced.isdisjoint(job.inputs):
            forced.add(job)
            reason = reason or "forced"
        if job.rule in AGGREGATING and any(source in stale for source in job.inputs):
            reason = reason or "an input is rebuilt"
        if reason:
            stale[job] = reason
    return stale
