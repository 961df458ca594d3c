"""--touch: keep the stores that another version of the code made, if their settings and inputs match."""

from collections.abc import Mapping
from functools import cache

from tomoreg.errors import InputError
from tomoreg.stores.seal import reseal
from tomoreg.study.study import Study
from tomoreg.workflow.audit import Job, Verdict
from tomoreg.workflow.released import matches_released


def adoptable(verdicts: Mapping[Job, Verdict], study: Study) -> list[Job]:
    """The stale jobs whose stores can be kept. Tables, figures and other plain files are always rewritten."""
    maker = {path: job for job in verdicts for path in job.outputs}

    @cache
    def can_stand(job: Job) -> bool:
        if not all(can_stand(maker[path]) for path in job.inputs if path in maker):
            return False
        if verdicts[job] is Verdict.OUTDATED:
            return matches_released(job, study)
        return verdicts[job] in (Verdict.FRESH, Verdict.OTHER_CODE)

    return [job for job, verdict in verdicts.items() if verdict.is_stale and not job.files and can_stand(job)]


def adopt(jobs: list[Job], verdicts: Mapping[Job, Verdict]) -> str:
    """Returns what to tell the user. It is an error if there were stale stores, and none could be adopted."""
    for job in jobs:
        for store in job.stores:
            reseal(store, job.recipe())
    stale = {job for job, verdict in verdicts.items() if verdict.is_stale and not job.files}
    refused = sorted(job.outputs[0] for job in stale.difference(jobs))
    if not refused:
        return f"Stores adopted: {len(jobs)}."
    refusal = (
        f"{refused[0]}{f' and {len(refused) - 1} more' if refused[1:] else ''} cannot be adopted: damaged, "
        "or made from other settings or inputs. A run without --touch makes what is needed."
    )
    if not jobs:
        raise InputError(f"--touch: {refusal}")
    return f"Stores adopted: {len(jobs)}. {refusal}"
