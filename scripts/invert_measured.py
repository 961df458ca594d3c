"""One method on measured travel times, with its cross-validated misfit."""

import numpy as np
from scipy.sparse import diags_array

from tomoreg.forward.grid import AXES, Grid
from tomoreg.measured.travel_times import WeightedSystem, assign_folds
from tomoreg.methods.registry import method_of_recipe
from tomoreg.stores.datasets import operator_of
from tomoreg.stores.fit_dataset import fit_dataset
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import log, running

recipe = snakemake.params.method | {"file": str(snakemake.input.method) or None}

with running(snakemake) as task, method_of_recipe(recipe) as method:
    grid, data = Grid.from_settings(snakemake.params.grid), read_store(snakemake.input.data)
    rows, has_errors = read_store(snakemake.input.coverage)["row"].values, "error" in data
    errors = data["error"].values if has_errors else np.ones(len(rows))
    weights = diags_array((data["row_scale"].values / errors).astype(np.float32))
    matrix = weights @ operator_of(read_store(snakemake.input.operator)).matrix[rows]
    delays = (data["observed"] - data["background_time"]).values / errors
    system = WeightedSystem(
        matrix, delays, assign_folds(data["pair"].values, snakemake.params.folds), grid.shape, grid.spacing
    )
    iterations = None if recipe["iterations"] == "converged" else recipe["iterations"]
    result = system.invert(
        method, iterations, snakemake.params.tolerance, has_errors, snakemake.params.tuning
    )

    dataset = fit_dataset(result.fit, grid, method.parameter_name, len(rows)).assign(
        velocity=(AXES, data.attrs["background_velocity"] / (1 + result.fit.model)),
        residual=("datum", result.residual * errors),
        fold_misfit=("fold", result.fold_misfit),
    )
    dataset = dataset.assign_coords(datum=data["datum"], fold=np.arange(len(result.fold_misfit)))
    task.write(snakemake.output.run, dataset.assign_attrs(result.facts(has_errors)))
    if message := result.facts(has_errors)["message"]:
        log.warning(message)
