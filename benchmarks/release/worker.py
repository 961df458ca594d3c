"""python worker.py RESULTS METHOD: times a converged salt inversion by the tomoreg on the path."""

import json
import sys
import time

import numpy as np
import xarray as xr

import tomoreg


def main(results: str, method: str) -> None:
    operator = tomoreg.open_operator(results)
    data = xr.open_zarr(f"{results}/data/salt/full/seed0.zarr", chunks=None)
    truth = xr.open_zarr(f"{results}/models/salt.zarr", chunks=None)["model"].values
    observed, known = data["observed"].values, {"shape": truth.shape, "noise_norm": data.attrs["noise_norm"]}

    settings = known | {"iterations": "converged"}
    # A rough run first loads the compiled loops.
    tomoreg.invert(operator, observed, method, tolerance=0.9, options={"precision": 0.9}, **settings)
    start = time.process_time()
    fit = tomoreg.invert(operator, observed, method, **settings)
    seconds = time.process_time() - start
    assert fit.reached
    error = 100 * float(np.linalg.norm(fit.model - truth) / np.linalg.norm(truth))
    print(json.dumps({"seconds": seconds, "steps": fit.iterations, "error": error}))


if __name__ == "__main__":
    main(*sys.argv[1:])
