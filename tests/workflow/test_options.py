"""Snakemake's options mean what they say, under both commands."""

import json
import shutil

import pandas as pd
import pytest
import xarray as xr
from harness import TINY, Folder, planned, write_config

MODEL = "results/models/checkerboard.zarr"


@pytest.fixture(params=["run", "snakemake"])
def call(request, empty):
    return getattr(empty, request.param)


def test_unlock_clears_the_lock_of_another_host(empty, call):
    (empty / "results/.tomoreg").mkdir(parents=True)
    (empty / "results/.tomoreg/lock").write_text(json.dumps(["node07", 4242, 1.0]))
    assert "on node07" in call("-c1", "results/survey.zarr", fails=True)
    call("-c1", "--unlock")
    assert (empty / "results/.tomoreg/lock").read_text() == ""


def test_summary_calls_fresh_outputs_ok_and_others_changed(finished, tmp_path):
    shutil.copytree(finished.path, tmp_path / "study")
    folder = Folder(tmp_path / "study", finished.source)

    def status(*options):
        lines = [line.split("\t") for line in folder.run("--summary", *options).splitlines()]
        return {line[0]: line[4:] for line in lines if line[0].startswith("results/")}

    assert {tuple(state) for state in status().values()} == {("ok", "no update")}
    changed = status("--config", "noise=0.2")
    assert changed["results/data/checkerboard/full/seed0.zarr"] == ["params changed", "update pending"]
    assert changed[MODEL] == ["ok", "no update"]


def test_null_in_config_is_null(call):
    bounded = "methods={b: {penalty: tv, options: {bounds: [0, null]}}}"
    output = call("-n", "--config", bounded, "experiments=[{model: salt, methods: [b]}]")
    assert "results/reconstructions/salt/full/b/seed0.zarr" in output


def test_cores_of_a_default_profile_stand(empty):
    (empty / "profiles/default").mkdir(parents=True)
    (empty / "profiles/default/config.yaml").write_text("cores: 1\n")
    output = empty.run("-n", "results/operator.zarr")
    assert "threads=1" in output and "threads=2" not in output


def test_each_config_file_is_laid_over_the_last(empty):
    write_config(empty.path, {"output": "first", "seeds": [1]}, "a.yaml")
    write_config(empty.path, {"seeds": [7]}, "b.yaml")
    jobs = planned(empty.run("-n", "--configfile", "a.yaml", "--configfile=b.yaml"))
    assert [path for rule, path in jobs if rule == "data"] == ["first/data/checkerboard/full/seed7.zarr"]


def test_long_jobs_take_the_cores_that_would_be_idle(empty):
    experiments = [
        {"model": "salt", "methods": ["l0-haar"], "iterations": 1000},
        {"model": "salt", "methods": ["l2"], "iterations": 10},
    ]
    write_config(empty.path, TINY | {"experiments": experiments})
    jobs = empty.run("-n", "--cores", "8").split("rule invert:")[1:]
    threads = {"l0-haar" in job.split("\n")[1]: int(job.partition("threads=")[2][0]) for job in jobs}
    assert threads[True] >= 6 and threads[False] == 1


def test_the_docs_module_with_a_rule_on_top(tmp_path, shell, blocks):
    (tmp_path / "Snakefile").write_text(blocks("how-to/reruns.md", "python")[0])
    (tmp_path / "config.yaml").write_text("samples: [a, b]\n")  # the parent workflow's own
    shell(blocks("how-to/reruns.md", "sh")[1])
    model = xr.open_zarr(tmp_path / "study/reconstructions/salt/full/laplacian/seed0.zarr").model.values
    assert model.shape == (16, 16, 16)
    assert list(pd.read_csv(tmp_path / "profile.csv").model) == pytest.approx(model.mean((0, 1)), abs=1e-6)


# A storage plugin whose storage is empty, which is all that a dry run asks of it.
STORAGE = """
from snakemake_interface_storage_plugins import storage_object, storage_provider

class StorageProvider(storage_provider.StorageProviderBase):
    example_queries = classmethod(lambda cls: [])
    is_valid_query = classmethod(lambda _, query: storage_provider.StorageQueryValidationResult(query, True))
    rate_limiter_key = default_max_requests_per_second = use_rate_limiter = lambda *given: False

class StorageObject(storage_object.StorageObjectRead, storage_object.StorageObjectWrite):
    local_suffix = lambda self: self.query
    exists = mtime = size = cleanup = get_inventory_parent = lambda self: None
    retrieve_object = store_object = remove = lambda self: None

    async def inventory(self, cache):
        pass
"""


def test_a_storage_plugin_is_said_to_turn_the_audit_off(empty):
    (empty / "plugins/snakemake_storage_plugin_far").mkdir(parents=True)
    (empty / "plugins/snakemake_storage_plugin_far/__init__.py").write_text(STORAGE)
    empty.environment["PYTHONPATH"] += f":{empty / 'plugins'}"
    output = empty.run("-n", "--default-storage-provider=far", "--default-storage-prefix=bucket")
    assert output.count("plugin 'far' keeps the results away from `output`, so the audit is off") == 1
