"""Refined, given and self-made data through the workflow."""

from collections import Counter

import numpy as np
import pandas as pd
from harness import TABLE, Folder, job_counts, planned, write_config
from picks import crosshole_picks
from simulated import Simulated, on_table

BOARD = {"kind": "checkerboard", "block": 3}
SIMULATE = """
from beside import SIZE

def simulate(clean, rng, level):
    return clean + SIZE * level * rng.standard_normal(len(clean))
"""


def test_seeds_share_the_fine_data_and_the_report_says_how_all_were_made(source, tmp_path):
    folder, layout = (
        Folder(tmp_path, source),
        on_table(tmp_path, crosshole_picks(4), [8, 10], wavelengths=[2]),
    )
    np.save(folder / "given.npy", -Simulated(layout, BOARD).data()["observed"].values)
    (folder / "my_data.py").write_text(SIMULATE)
    (folder / "beside.py").write_text("SIZE = float('nan')\n")
    settings = {
        "seeds": 3,
        "spectrum": False,
        "simulation": {"refine": 2, "file": "my_data.py"},
        "models": {"given": BOARD | {"data": {"path": "given.npy", "add_noise": False}}},
        "experiments": [{"model": name, "methods": ["l2"], "iterations": 30} for name in ("salt", "given")],
    }
    write_config(tmp_path, layout | settings)
    printed = folder.run("results/summaries/salt/full/l2.zarr", fails=True)
    assert printed.count("my_data.py: `simulate` returned nan") == 1 and "Traceback" not in printed
    assert [job_counts(printed)[rule] for rule in ("fine_operator", "clean_data", "data")] == [1, 1, 3]
    assert not list((folder / "results").glob("reconstructions/*/*/*/*.zarr"))

    (folder / "beside.py").write_text("SIZE = 0.3\n")
    folder.run()
    runs = pd.read_csv(folder / TABLE).set_index("model")
    assert runs["noise"].tolist() == [0.1, 0.1, 0.1, 0] and set(runs["target"]) == {"total"}
    assert runs.loc["salt", "modelling_error"].nunique() == 1 < runs.loc["salt", "noise_share"].nunique()
    page = (folder / "results/report.html").read_text()
    for words in ("from a grid 2 times finer", "target includes both", "no added noise", "Check their sign"):
        assert words in page

    (folder / "beside.py").write_text("SIZE = 0.4\n")
    jobs = Counter(rule for rule, _ in planned(folder.run("-n", TABLE)))
    assert jobs == {"data": 3, "invert": 3, "summary": 1, "tables": 1}
