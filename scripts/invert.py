"""One method on one draw of synthetic data, tuned by the discrepancy principle."""

from tomoreg.forward.grid import Grid
from tomoreg.inversion import invert
from tomoreg.methods.registry import method_of_recipe
from tomoreg.stores.datasets import covering, operator_of, spectrum_of
from tomoreg.stores.fit_dataset import fit_dataset
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import running

recipe = snakemake.params.method | {"file": str(snakemake.input.method) or None}

with running(snakemake) as task, method_of_recipe(recipe) as method:
    grid = Grid.from_settings(snakemake.params.grid)
    whole = operator_of(read_store(snakemake.input.operator))
    if snakemake.input.spectrum:
        whole.spectrum = spectrum_of(read_store(snakemake.input.spectrum[0]))
    data = read_store(snakemake.input.data)
    fit = invert(
        covering(whole, read_store(snakemake.input.coverage)),
        data["observed"].values,
        method,
        shape=grid.shape,
        spacing=grid.spacing,
        noise_norm=data.attrs["noise_norm"],
        iterations=recipe["iterations"],
        tolerance=snakemake.params.tolerance,
    )
    task.write(snakemake.output.run, fit_dataset(fit, grid, method.parameter_name, data.sizes["datum"]))
