"""python worker.py RESULTS METHOD ITERATIONS: times a salt inversion by the tomoreg on the path."""

import json
import sys
import time

import numpy as np
import xarray as xr

import tomoreg


def main(results: str, method: str, iterations: str) -> None:
    operator = tomoreg.open_operator(results)
    data = xr.open_zarr(f"{results}/data/salt/full/seed0.zarr", chunks=None)
    truth = xr.open_zarr(f"{results}/models/salt.zarr", chunks=None)["model"].values
    observed, known = data["observed"].values, {"shape": truth.shape, "noise_norm": data.attrs["noise_norm"]}

    def timed(**settings: object) -> tuple[float, object]:
        start = time.process_time()
        fit = tomoreg.invert(operator, observed, method, **known, **settings)
        return time.process_time() - start, fit

    if iterations == "converged":
        timed(iterations="converged", tolerance=0.9, options={"precision": 0.9})  # loads the compiled loops
        seconds, fit = timed(iterations="converged")
        assert fit.reached
        error = 100 * float(np.linalg.norm(fit.model - truth) / np.linalg.norm(truth))
        print(json.dumps({"seconds": seconds, "steps": fit.iterations, "error": error}))
        return
    # The difference of two lengths leaves out what a run costs besides its steps.
    runs = [timed(iterations=count, tolerance=0.9) for count in (20, 20, 20 + int(iterations))][1:]
    (short, few), (long, many) = ((s, sum(trial.iterations for trial in fit.trials)) for s, fit in runs)
    print(json.dumps({"seconds": (long - short) / (many - few)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
