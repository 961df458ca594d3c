"""SeisLib's bare columns, from a network across the date line, through `init` and `run`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from harness import BIN, Folder
from networks import PLACES, checkers, lengths_km, mean_slowness, moved, network

PLACE, METHODS, NOISE = PLACES["date line"], ["l2", "laplacian", "tv"], 0.003
ONE_WAY = network(stations=24)
START, END = np.concatenate([ONE_WAY, np.array(ONE_WAY)[::-1, :40]], axis=1)  # 40 pairs in both directions
CLEAN = 1000 / mean_slowness(START, END, checkers)
OBSERVED = CLEAN * (1 + NOISE * np.random.default_rng(0).standard_normal(len(CLEAN)))


@pytest.fixture(scope="module")
def study(source, tmp_path_factory):
    folder = Folder(tmp_path_factory.mktemp("surface-waves"), source)
    np.savetxt(folder / "paths.txt", np.column_stack([moved(START, PLACE), moved(END, PLACE), OBSERVED]))
    folder.call(BIN / "tomoreg", "init", "--picks", "paths.txt")
    folder.run()
    return folder


@pytest.mark.parametrize("method", METHODS)
def test_the_map_holds_the_checkerboard_at_its_latitudes_and_longitudes(study, method):
    with xr.open_dataset(study / f"results/velocity/site/full/{method}.nc") as file:
        truth = 1000 * checkers(moved(np.dstack([file["latitude"], file["longitude"]]), PLACE, back=True))
        crossed = file["coverage"].values > 100
        correlation = np.corrcoef(file["velocity"].values[crossed], truth[crossed])[0, 1]
        assert correlation > (0.6 if method == "l2" else 0.8)  # damping leaves streaks along the paths
        assert file["velocity"].values[crossed].mean() == pytest.approx(truth[crossed].mean(), rel=0.005)
        assert file["velocity"].units == "m s-1"


@pytest.mark.parametrize("method", METHODS)
def test_held_out_velocities_come_near_the_noise_and_share_a_fold_with_their_reverse(study, method):
    table = pd.read_csv(study / f"results/residuals/site/full/{method}.csv")
    np.testing.assert_allclose(table["observed"], OBSERVED, rtol=1e-6)
    fitted, held_out = (np.std(table[name] / OBSERVED - 1) for name in ("predicted", "held_out"))
    assert fitted < NOISE < held_out < 0.5 * np.std(OBSERVED / 3000)
    np.testing.assert_allclose(table["held_out"][:40], table["held_out"][-40:], rtol=1e-6)


def test_the_report_says_where_the_map_lies_and_shows_the_paths(study):
    page = (study / "results/report.html").read_text()
    assert "equal-area projection" in page
    drawn = {path.stem for path in (study / "results/figures").rglob("*.png")}
    assert {"velocity-map", "recovery", "spread", "residuals", "paths", "path-density"} <= drawn


def test_each_station_has_a_line_of_statics_and_each_path_its_stations(study):
    statics = pd.read_csv(study / "results/statics/site/full/tv.csv").set_index("name")
    assert statics["kind"].tolist() == ["station"] * 24 and not statics["delay"].any()
    residuals = pd.read_csv(study / "results/residuals/site/full/tv.csv")
    for end, points in (("source", START), ("receiver", END)):
        np.testing.assert_allclose(statics.loc[residuals[end], "latitude"], moved(points, PLACE)[:, 0])
    np.testing.assert_allclose(residuals["offset"], lengths_km(START, END))
    assert "The data show no statics." in (study / "results/report.html").read_text()
