"""A velocity model in the user's units and coordinates, as Zarr and netCDF."""

from tomoreg.atomic import replacing
from tomoreg.stores.store import read_store
from tomoreg.workflow.task import running

with running(snakemake) as task:
    run = read_store(snakemake.input.run)
    dataset = run[["velocity"]].drop_attrs().drop_encoding()
    dataset["coverage"] = read_store(snakemake.input.coverage)["sensitivity"].drop_encoding()
    dataset["z"].attrs["positive"] = "up" if dataset["z"][0] > dataset["z"][-1] else "down"
    facts = ("status", "message", "parameter", "chi2", "cv_misfit", "format_version")
    dataset.attrs = {name: run.attrs[name] for name in facts if run.attrs[name] not in (None, "")}
    dataset.attrs |= {
        "method": snakemake.wildcards.method,
        "physics": "straight rays in a constant background",
    }
    with replacing(snakemake.output.netcdf) as scratch:
        dataset.to_netcdf(scratch, engine="h5netcdf")
    task.write(snakemake.output.store, dataset)
