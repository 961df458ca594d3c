"""Further rules, a sweep and a method that fails, added to a finished study."""

import numpy as np
import pandas as pd
import xarray as xr
from harness import RUN, TINY, job_counts, write_config
from problems import distance

BROKEN = "import tomoreg\nclass Broken(tomoreg.Method):\n    def solve(self, *given):\n        return 1 / 0\n"


def test_rules_added_to_a_finished_study(copied):
    (copied / "broken.py").write_text(BROKEN)
    entry = {"model": "checkerboard", "iterations": 20}
    experiments = [
        entry | {"methods": ["l2", "broken"], "tuning": ["discrepancy", "cross-validation", "best"]},
        entry | {"methods": ["hasty"]},
        entry | {"methods": ["lsqr"], "iterations": [2, 50]},
    ]
    methods = TINY["methods"] | {"broken": {"file": "broken.py"}}
    write_config(copied.path, TINY | {"methods": methods, "experiments": experiments})
    made = (copied / RUN / ".seal").stat().st_mtime_ns
    output = copied.run("--keep-going", fails=True)
    assert "Traceback" not in output and output.splitlines()[-1].startswith("tomoreg: broken failed.")
    assert (copied / RUN / ".seal").stat().st_mtime_ns == made
    jobs = job_counts(output)
    assert [jobs.get(rule) for rule in ("data", "invert", "invert_cross_validation", "curve", "best")] == [
        None,
        3,
        2,
        2,
        2,
    ]

    results = copied / "results"
    runs = pd.read_csv(results / "errors.csv").set_index(["method", "tuning"])
    failed, l2 = runs.loc["broken"], runs.loc["l2"]
    assert set(failed.status) == {"failed"} and failed.error_percent.isna().all()
    curve = pd.read_csv(results / "curves.csv")
    assert set(curve.method) == {"l2"} and (np.diff(curve.parameter) < 0).all()
    assert l2.error_percent["best"] == curve.error_percent.min() <= l2.error_percent["discrepancy"]
    assert l2.error_percent["discrepancy"] in curve.error_percent.values
    assert np.isfinite(l2.noise_ratio).tolist() == [False, True, False]
    assert (l2.solver_seconds < l2.seconds)[:2].all()
    best = xr.open_zarr(results / "tuning/best/reconstructions/checkerboard/full/l2/seed0.zarr")
    truth = xr.open_zarr(results / "models/checkerboard.zarr")
    assert np.isclose(100 * distance(best.model.values, truth.model.values), l2.error_percent["best"])
    pairs = pd.read_csv(results / "significance.csv")
    assert pairs.tuning.value_counts().to_dict() == {"discrepancy": 10, "cross-validation": 1, "best": 1}

    page = (results / "report.html").read_text()
    for said in ("broken.py, line 4", "bound that no user can reach", "The best of the sweep of lsqr"):
        assert said in page
    figures = results / "figures/experiments/checkerboard/full"
    assert all((figures / f"{name}.pdf").exists() for name in ("curves", "l-curves", "cost", "sweeps"))
    assert job_counts(copied.run("-n"))["invert"] == 1  # the failure is tried again
