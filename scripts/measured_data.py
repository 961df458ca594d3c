"""Measured data on the rows of a coverage. For straight rays, also the times of the constant background."""

from tomoreg.measured.data_store import data_dataset, with_background
from tomoreg.measured.table_data import read_table_data
from tomoreg.stores.datasets import operator_of
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import log, running

with running(snakemake) as task:
    path, survey = str(snakemake.input.times), snakemake.params.survey
    model = snakemake.params.model | {"path": path if snakemake.params.has_own_table else None}
    table = read_table_data(model, survey | {"path": str(snakemake.input.layout)})
    covered = read_store(snakemake.input.coverage)["row"].values
    data = data_dataset(table, read_store(snakemake.input.survey), covered)
    if snakemake.input.operator:
        matrix = operator_of(read_store(snakemake.input.operator)).matrix[data["survey_row"].values]
        data = with_background(data, matrix, survey["kind"] == "table", model["background"])
    for warning in data.attrs["warnings"]:
        if warning not in table.facts["warnings"]:  # those were said before the first job
            log.warning(warning)
    task.write(snakemake.output.data, data)
