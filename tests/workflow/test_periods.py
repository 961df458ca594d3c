"""A table of both waves at several periods, through `init` and `run`, and through Python."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from harness import BIN, Folder
from networks import mean_slowness, network
from scipy.stats import gmean

import tomoreg
from tomoreg.errors import InputError

START, END = network(stations=12)
ENDS = pd.DataFrame(np.hstack([START, END]), columns=["lat1", "lon1", "lat2", "lon2"])
TREND = 1 / mean_slowness(START, END, lambda points: 1 + 0.02 * points[:, 1])
NOISE = np.random.default_rng(0).standard_normal((3, len(ENDS)))

KEYS = {"wave": "rayleigh", "cell_km": 100}


def rows(period, velocity, wave="Rayleigh"):
    return ENDS.assign(**{"T (s)": period, "wave": wave, "velocity (km/s)": velocity})


# The paths at 20 s are fewer and in another order, those at 40 s hold only noise, and 80 s has too few.
TABLE = pd.concat(
    [
        rows(5, 3 * TREND + 0.01 * NOISE[0]),
        rows(20, 3.6 * TREND + 0.01 * NOISE[1])[:5:-1],
        rows(40, 4 + 0.05 * NOISE[2]),
        rows(80, 4.2)[:4],
        rows(5, 3.4 * TREND, "Love"),
    ],
    ignore_index=True,
)


@pytest.fixture(scope="module")
def results(source, tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("periods"), source)
    TABLE.to_csv(folder / "paths.csv", index=False)
    folder.call(BIN / "tomoreg", "init", "--picks", "paths.csv")
    config = (folder / "config.yaml").read_text()
    assert "wave: rayleigh # the table also has `wave: love`" in config and "period: all" in config
    config = config.replace("laplacian, tv]", "laplacian]").replace("  rays:", "  cell_km: 100\n  rays:")
    (folder / "config.yaml").write_text(config)
    folder.run()
    return folder / "results"


def test_each_period_has_the_map_and_the_folds_that_it_has_alone(results):
    maps = xr.load_dataset(results / "velocity/site/full/laplacian.nc")
    assert maps["period"].values.tolist() == [5, 20, 40] and maps["crs"].dims == ()
    assert maps["start_velocity"].mean(("x", "y")).values == pytest.approx([3, 3.6, 4], rel=0.03)
    alone = tomoreg.invert_picks(TABLE, "laplacian", period=20, **KEYS)
    assert alone.title.endswith("Rayleigh-wave velocity, 20 s") and alone["period"].units == "s"
    xr.testing.assert_allclose(maps.sel(period=20)[list(alone)], alone)
    assert maps["cv_misfit"].sel(period=20) == pytest.approx(alone.cv_misfit)
    listed = tomoreg.invert_picks(TABLE, "laplacian", period=[20, 5], **KEYS)
    xr.testing.assert_allclose(listed["velocity"], maps["velocity"].sel(period=[5, 20]))


def test_one_file_holds_the_rows_of_all_periods_with_the_same_numbers_for_the_stations(results):
    residuals = pd.read_csv(results / "residuals/site/full/l2.csv")
    assert residuals["row"].tolist() == list(range(66 + 60 + 66))
    given = TABLE.loc[residuals["row"]]
    np.testing.assert_allclose(residuals[["period", "observed"]], given[["T (s)", "velocity (km/s)"]])
    statics = pd.read_csv(results / "statics/site/full/l2.csv")
    for period in (5, 20):
        latitude = statics[statics["period"] == period].set_index("name")["latitude"]
        np.testing.assert_allclose(latitude[residuals["source"]], given["lat1"])


def test_periods_with_no_map_or_no_verdict_leave_the_others_their_ranking(results):
    periods = pd.read_csv(results / "tables/periods.csv")
    assert periods.groupby("period")["ranked"].all().to_dict() == {5: True, 20: True, 40: False}
    (pair,) = pd.read_csv(results / "significance.csv").itertuples()
    assert np.isfinite([pair.p_holm, pair.p_new_shots]).all() and pair.unit == "× uniform"
    for run in pd.read_csv(results / "errors.csv").itertuples():
        own = periods[periods["ranked"] & (periods["method"] == run.method)]
        assert run.cv_misfit == pytest.approx(gmean(own["over_uniform"], weights=own["n_data"]), rel=0.1)
    page = (results / "report.html").read_text()
    for said in ("The ranking pools 5, 20 s", "No verdict on l2 and laplacian at 40 s", "no map at 80 s"):
        assert said in page


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"period": "every"}, "survey.period: 'every' is not valid. Give a positive number, a list"),
        ({"period": "all", "bounds": [2, 3.8]}, "cannot fit the paths at 40 s"),
    ],
)
def test_what_cannot_run_is_refused_at_once(keys, cause):
    with pytest.raises(InputError, match=cause):
        tomoreg.read_picks(TABLE, wave="Rayleigh", **keys)
