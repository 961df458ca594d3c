"""`residuals/*.csv`: each datum used, in the file's order, quantity and unit."""

import numpy as np
import pandas as pd
import xarray as xr


def residual_table(data: xr.Dataset, run: xr.Dataset, coverage: xr.Dataset) -> pd.DataFrame:
    """Stores of release 0.1 left no row out, and kept no held-out predictions: those stay empty."""
    observed = data["observed"].values
    table = pd.DataFrame(
        {
            "row": (data if "row" in data else coverage)["row"].values,
            "observed": observed,
            "predicted": run["predicted"].values if "predicted" in run else observed - run["residual"].values,
            "held_out": run["held_out"].values if "held_out" in run else np.nan,
        }
    )
    if "distrusted" in run:
        table["distrusted"] = run["distrusted"].values
    return table.sort_values("row", kind="stable")
