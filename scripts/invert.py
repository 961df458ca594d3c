"""One method on one draw of synthetic data, tuned by the discrepancy principle."""

from tomoreg.forward.grid import Grid
from tomoreg.inversion import invert
from tomoreg.methods.registry import method_of_recipe
from tomoreg.stores.datasets import covering, operator_of, spectrum_of
from tomoreg.stores.fit_dataset import fit_dataset
from tomoreg.workflow.task import running

with running(snakemake) as task, method_of_recipe(task.settings) as method:
    layout, names, grid = task.layout, task.names, Grid.from_settings(task.settings["grid"])
    whole = operator_of(task.read(layout.operator))
    if task.depends_on(layout.spectrum):
        whole.spectrum = spectrum_of(task.read(layout.spectrum))
    data = task.read(layout.data(names.model, names.coverage, names.seed))
    fit = invert(
        covering(whole, task.read(layout.coverage(names.coverage))),
        data["observed"].values,
        method,
        shape=grid.shape,
        spacing=grid.spacing,
        noise_norm=data.attrs["noise_norm"],
        iterations=task.settings["iterations"],
        tolerance=task.settings["tolerance"],
    )
    task.write(fit_dataset(fit, grid, method.parameter_name, data.sizes["datum"]))
