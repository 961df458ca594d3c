"""The undocumented names of Snakemake's that workflow/internals.py leans on. A new release may drop any."""

import ast
import tomllib
from importlib.metadata import version

import pytest
from harness import BIN
from shared_files import ROOT

# A plain Snakefile, so that a missing name is reported as such and no patch of ours stands in for it.
PROBE = """
import operator, snakemake.dag, snakemake.jobs, snakemake.scheduling.job_scheduler, snakemake.settings.types
import snakemake.script, snakemake_executor_plugin_slurm
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor

operator.attrgetter(
    "dag.DAG.check_incomplete", "dag.DAG.needrun_jobs", "settings.types.load_configfile",
    "jobs.Job.outputs_older_than_script_or_notebook", "script.PythonScript.execute_script",
    "scheduling.job_scheduler.JobScheduler._schedule_reevalutation",
)(snakemake)
operator.attrgetter("get_min_job_age", "validation.get_min_job_age", "query_job_status")(
    snakemake_executor_plugin_slurm
)
operator.attrgetter("sleep", "cancel", "cancel_jobs", "shutdown", "report_job_submission")(RemoteExecutor)

rule probe:
    run:
        operator.attrgetter(
            "modifier.is_main_snakefile", "is_main_process", "config_settings.configfiles",
            "config_settings.config", "config_settings.config_args", "deployment_settings.deployment_method",
            "executor_plugin", "dryrun", "touch", "unlock", "local_exec", "execution_settings.lock",
            "resource_settings.cores", "dag.forcefiles", "dag.jobs", "persistence.incomplete",
            "persistence.cleanup", "persistence.input_changed", "persistence.noop", "persistence.lock",
            "dag_settings.forcerun", "dag_settings.until", "dag_settings.omit_from",
            "dag_settings.allowed_rules", "_prepare_dag", "is_rule", "group_settings.overwrite_groups",
            "resource_settings._parsed_overwrite_resources", "resource_settings._parsed_overwrite_threads",
            "iocache.deactivate", "scheduler.running", "scheduler._last_job_selection_empty",
            "scheduler._open_jobs.release", "global_resources.get", "register_resource",
            "storage_settings.default_storage_provider",
        )(workflow)
        print("all are there")
"""


def test_each_name_is_there(empty):
    (empty / "Snakefile").write_text(PROBE)
    assert "all are there" in empty.call(BIN / "snakemake", "-c1", "--force-use-threads")


@pytest.mark.parametrize("package", ["snakemake", "snakemake-executor-plugin-slurm"])
def test_snakemake_is_capped_at_the_tested_minor_version(package):
    requirements = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (requirement,) = [line for line in requirements if line.startswith((f"{package}[", f"{package}>"))]
    major, minor = map(int, version(package).split(".")[:2])
    assert requirement.endswith(f",<{major}.{minor + 1}")


def test_no_other_file_imports_what_snakemake_does_not_document():
    documented = {"snakemake.cli", "snakemake.logging"}
    for path in set((ROOT / "src").rglob("*.py")) - {ROOT / "src/tomoreg/workflow/internals.py"}:
        for node in ast.walk(ast.parse(path.read_bytes())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            modules = [node.module] if isinstance(node, ast.ImportFrom) else names
            assert {name for name in modules if name.startswith("snakemake.")} <= documented, path
