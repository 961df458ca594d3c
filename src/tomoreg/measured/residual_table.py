"""`residuals/*.csv`: each datum used, in the file's order, quantity and unit."""

import numpy as np
import pandas as pd
import xarray as xr


def residual_table(data: xr.Dataset, run: xr.Dataset, file_rows: np.ndarray) -> pd.DataFrame:
    """A run of format 1 may hold its residuals alone. Its held-out predictions then stay empty."""
    observed = data["observed"].values
    table = pd.DataFrame(
        {
            "row": file_rows,
            "observed": observed,
            "predicted": run["predicted"].values if "predicted" in run else observed - run["residual"].values,
            "held_out": run["held_out"].values if "held_out" in run else np.nan,
        }
    )
    if "distrusted" in run:
        table["distrusted"] = run["distrusted"].values
    return table.sort_values("row", kind="stable")
