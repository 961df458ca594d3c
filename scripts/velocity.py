"""A velocity model in the user's units and coordinates, as Zarr and netCDF."""

from tomoreg.atomic import replacing
from tomoreg.workflow.task import running

with running(snakemake) as task:
    layout, names = task.layout, task.names
    run = task.read(layout.reconstruction(names.model, names.coverage, names.method, 0))
    dataset = run[["velocity"]].drop_attrs().drop_encoding()
    dataset["coverage"] = task.read(layout.coverage(names.coverage))["sensitivity"].drop_encoding()
    dataset["z"].attrs["positive"] = "up" if dataset["z"][0] > dataset["z"][-1] else "down"
    facts = ("status", "message", "parameter", "chi2", "cv_misfit", "format_version")
    dataset.attrs = {name: run.attrs[name] for name in facts if run.attrs[name] not in (None, "")}
    dataset.attrs |= {"method": names.method, "physics": "straight rays in a constant background"}
    with replacing(task.outputs[1]) as scratch:
        dataset.to_netcdf(scratch, engine="h5netcdf")
    task.write(dataset)
