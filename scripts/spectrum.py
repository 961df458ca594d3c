"""The singular values of the whole operator, and the eigenvectors that converged runs use."""

from tomoreg.forward.spectrum import gram_matrix, gram_spectrum, symmetric_spectrum
from tomoreg.stores.datasets import operator_of, spectrum_dataset
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import running

with running(snakemake) as task:
    stored = read_store(snakemake.input.operator)
    operator = operator_of(stored)
    if stored.attrs["layout"] == "tiles":
        spectrum = symmetric_spectrum(operator.tiles)
    else:
        spectrum = gram_spectrum(gram_matrix(operator.matrix))
    task.write(
        snakemake.output.spectrum,
        spectrum_dataset(spectrum, operator.shape[1]).assign_attrs(operator=stored.attrs["fingerprint"]),
    )
