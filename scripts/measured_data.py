"""Measured travel times, and those of the constant background."""

import numpy as np

from tomoreg.measured.background import background_velocity, kernel_warnings
from tomoreg.readers.tables.survey import read_times
from tomoreg.stores.datasets import covering, operator_of, survey_dataset, survey_of
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import log, running

with running(snakemake) as task:
    path = str(snakemake.input.times)
    model = snakemake.params.model | {"path": path if snakemake.params.has_own_table else None}
    coverage = read_store(snakemake.input.coverage)
    rows = coverage["row"].values
    survey = survey_of(read_store(snakemake.input.survey))[rows]
    operator = covering(operator_of(read_store(snakemake.input.operator)), coverage)
    row_sums = operator.matvec(np.ones(operator.shape[1]))
    has_rays = snakemake.params.survey["kind"] == "table"
    lengths, warnings = (survey.length, kernel_warnings(row_sums)) if has_rays else (row_sums, [])
    for warning in warnings:
        log.warning(warning)

    times, errors = (
        None if column is None else column[rows]
        for column in read_times(model, snakemake.params.survey | {"path": path})
    )
    velocity = model["background"]
    velocity = background_velocity(times, errors, lengths) if velocity == "fit" else velocity
    dataset = survey_dataset(survey).assign(
        observed=("datum", times), background_time=("datum", lengths / velocity)
    )
    # A row of the operator times this is the time's sensitivity to the relative slowness.
    dataset["row_scale"] = "datum", (lengths if has_rays else np.ones(len(rows))) / velocity
    chi2 = None
    if errors is not None:
        dataset["error"], chi2 = (
            ("datum", errors),
            float(np.mean(((times - lengths / velocity) / errors) ** 2)),
        )
    task.write(
        snakemake.output.data,
        dataset.assign_attrs(background_velocity=velocity, background_chi2=chi2, warnings=warnings),
    )
