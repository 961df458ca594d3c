"""The rows of a coverage, their norm, and how strongly they sense each voxel."""

import numpy as np
import xarray as xr

from tomoreg.forward.grid import AXES, Grid
from tomoreg.forward.survey import rows_around_hole
from tomoreg.solvers.linear import LinearMap, gram_norm
from tomoreg.stores.datasets import covering, operator_of, survey_of
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import running

with running(snakemake) as task:
    grid, centre = Grid.from_settings(snakemake.params.grid), snakemake.params.coverage["around"]
    survey, stored = survey_of(read_store(snakemake.input.survey)), read_store(snakemake.input.operator)
    rows, facts = np.arange(len(survey)), {"operator": stored.attrs["fingerprint"]}
    if snakemake.params.coverage["remove_pairs"]:
        rows, radius = rows_around_hole(survey, snakemake.params.coverage["remove_pairs"], np.array(centre))
        facts |= {"hole_centre": centre, "hole_radius": radius}
    coverage = xr.Dataset({"row": ("datum", rows)}, grid.coords | {"datum": np.arange(len(rows))}, facts)

    operator, ones = covering(operator_of(stored), coverage), np.ones(len(rows), np.float32)
    coverage["sensitivity"] = AXES, np.maximum(operator.absolute_column_sums(ones), 0).reshape(grid.shape)
    task.write(
        snakemake.output.coverage,
        coverage.assign_attrs(gram_norm=gram_norm(LinearMap(operator.matvec, operator.rmatvec), ones)),
    )
