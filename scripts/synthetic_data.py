"""A m and one draw of noise."""

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.noise import draw_noise
from tomoreg.native.vectors import norm
from tomoreg.stores.datasets import covering, operator_of, survey_dataset, survey_of
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import running

with running(snakemake) as task:
    coverage = read_store(snakemake.input.coverage)
    operator = covering(operator_of(read_store(snakemake.input.operator)), coverage)
    clean = operator.matvec(read_store(snakemake.input.model)["model"].values.ravel())
    noise = draw_noise(clean, snakemake.params.noise, snakemake.params.seed, *snakemake.params.labels)
    observed = (clean + noise).astype(np.float32)
    if not 0 < norm(observed - clean) < np.inf:
        raise InputError(
            f"models.{snakemake.wildcards.model}: its data are zero or out of range, or `noise` is too small "
            "for float32. Check that the rays cross the model's anomalies."
        )
    dataset = survey_dataset(survey_of(read_store(snakemake.input.survey))[coverage["row"].values])
    dataset = dataset.assign(clean=("datum", clean), observed=("datum", observed))
    task.write(snakemake.output.data, dataset.assign_attrs(noise_norm=norm(observed - clean)))
