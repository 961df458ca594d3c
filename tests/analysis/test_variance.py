import runpy

import numpy as np
import pytest
from scored import scored
from shared_files import ROOT

from tomoreg.analysis.csv_files import write_csv
from tomoreg.errors import InputError

variance = runpy.run_path(str(ROOT / "benchmarks" / "variance.py"))
SOURCES = ["noise", "geometry", "model"]


def test_the_intervals_cover_the_true_shares():
    rng, parts = np.random.default_rng(0), np.array([0.05, 0.35, 0.6])
    covered = []
    for _ in range(100):
        _, low, high = variance["split"]([rng.normal(0, sd, 12) for sd in np.sqrt(parts.cumsum())])
        covered.append((low <= parts) & (parts <= high))
    assert np.mean(covered, axis=0).min() > 0.88


def test_what_moves_both_methods_drops_out_of_their_difference(tmp_path):
    """The model moves both methods, and the geometry only b. The three effects are orthogonal."""
    noise, geometry, model = np.array([[1, -1, 1, -1], [2, 2, -2, -2], [5, -5, -5, 5]], float)
    effects = [(noise, -noise), (0, geometry), (model, model)]
    for count in (1, 2, 3):
        a, b = (50 + sum(own) for own in zip(*effects[:count], strict=True))
        found = scored({"a": a, "b": b}, vary=SOURCES[:count])[1]
        write_csv(tmp_path / f"{count}/errors.csv", found.runs)
        write_csv(tmp_path / f"{count}/tables/metrics.csv", found.means)
    table = variance["variance_table"]([tmp_path / name for name in "312"], "error_percent")
    assert table.header[-3:] == ["Noise", "Geometry", "Model"]
    assert {row[1]: [entry.split()[0] for entry in row[-3:]] for row in table.rows} == {
        "a": ["4%", "0%", "96%"],
        "b": ["3%", "13%", "83%"],
        "a − b": ["50%", "50%", "0%"],
    }
    with pytest.raises(InputError, match="varies more"):
        variance["variance_table"]([tmp_path / "2"] * 2, "error_percent")
