"""A m and one draw of noise."""

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.noise import draw_noise
from tomoreg.native.vectors import norm
from tomoreg.stores.datasets import covering, operator_of, survey_dataset, survey_of
from tomoreg.workflow.task import running

with running(snakemake) as task:
    layout, names = task.layout, task.names
    coverage = task.read(layout.coverage(names.coverage))
    operator = covering(operator_of(task.read(layout.operator)), coverage)
    clean = operator.matvec(task.read(layout.model(names.model))["model"].values.ravel())
    noise = draw_noise(clean, task.settings["noise"], int(names.seed), names.model, names.coverage)
    observed = (clean + noise).astype(np.float32)
    if not 0 < norm(observed - clean) < np.inf:
        raise InputError(
            f"models.{names.model}: its data are zero or out of range, or `noise` is too small for float32. "
            "Check that the rays cross the model's anomalies."
        )
    dataset = survey_dataset(survey_of(task.read(layout.survey))[coverage["row"].values])
    dataset = dataset.assign(clean=("datum", clean), observed=("datum", observed))
    task.write(dataset.assign_attrs(noise_norm=norm(observed - clean)))
