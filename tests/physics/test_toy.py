"""A new physics is a folder and a line in the registry: here, sound that runs along x and then along z."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from harness import Folder, copy_source, write_config

TOY = """
import numpy as np
from scipy import sparse

from tomoreg.folds import unordered_pairs
from tomoreg.forward.grid import Grid
from tomoreg.forward.survey import Survey
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Geometry, table_facts
from tomoreg.readers.tables.picks import read_layout


class Corridors(Physics):
    name = "corridors"

    @classmethod
    def geometry(cls, survey, shape, box):
        picks = read_layout(survey)
        pair = unordered_pairs(picks.source, picks.receiver)
        rows = Survey(picks.source, picks.receiver, np.full(len(pair), np.nan), pair)
        grid = Grid((8, 1, 8), ((0, 8), (-0.5, 0.5), (0, 8)))
        return Geometry(grid, rows, table_facts(picks, survey, None))

    def sensitivity(self, velocity, rows):
        lengths = np.zeros((len(rows), 8, 8), np.float32)
        ends = (self.store[end].values[rows][:, ::2].astype(int) for end in ("source", "receiver"))
        for cells, (x0, z0), (x1, z1) in zip(lengths, *ends):
            cells[min(x0, x1) : max(x0, x1) + 1, z0] = cells[x1, min(z0, z1) : max(z0, z1) + 1] = 1
        return sparse.csr_array(lengths.reshape(len(rows), -1))
"""
VELOCITY = np.full((8, 8), 2.0)
VELOCITY[2:6, 3:6] = 2.4


def corridor_picks():
    rng, rows = np.random.default_rng(0), []
    for x0, z0, x1, z1 in rng.integers(8, size=(400, 4)):
        cells = {(x, z0) for x in range(min(x0, x1), max(x0, x1) + 1)}
        cells |= {(x1, z) for z in range(min(z0, z1), max(z0, z1) + 1)}
        time = sum(1 / VELOCITY[cell] for cell in cells) + rng.normal(0, 0.01)
        rows.append((x0 + 0.5, z0 + 0.5, x1 + 0.5, z1 + 0.5, time, 0.01))
    return pd.DataFrame(rows, columns=["source_x", "source_z", "receiver_x", "receiver_z", "time", "error"])


def test_a_toy_physics_runs_measured_and_synthetic_studies_to_the_report(source, tmp_path):
    physics = copy_source(source, tmp_path / "tomoreg") / "src/tomoreg/physics"
    (physics / "toy").mkdir()
    (physics / "toy/physics.py").write_text(TOY)
    registry, line = physics / "registry.py", '    "toy": "toy.physics:Corridors",\n'
    registry.write_text(registry.read_text().replace("_PHYSICS = {\n", "_PHYSICS = {\n" + line))

    corridor_picks().to_csv(tmp_path / "picks.csv", index=False)
    config = {
        "survey": {"kind": "table", "path": "picks.csv", "rays": "toy", "velocity": 2, "vertical": "depth"},
        "models": {"site": {"kind": "measured"}, "checkerboard": {"block": 4}},
        "experiments": [
            {"model": model, "methods": ["tv"], "iterations": "converged"}
            for model in ("site", "checkerboard")
        ],
    }
    write_config(tmp_path, config)
    Folder(tmp_path, tmp_path / "tomoreg").run()

    errors = pd.read_csv(tmp_path / "results/errors.csv").set_index("model")
    assert set(errors["status"]) == {"ok"} and set(errors["physics"]) == {"corridors"}
    assert errors["cv_misfit"]["site"] == pytest.approx(1, abs=0.15)
    assert errors["error_percent"]["checkerboard"] < 10
    velocity = xr.load_dataset(tmp_path / "results/velocity/site/full/tv.nc")["velocity"]
    np.testing.assert_allclose(velocity.squeeze(), VELOCITY, rtol=0.02)
    assert "corridors" in (tmp_path / "results/report.html").read_text()
