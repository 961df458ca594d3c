"""Random picks, saved in each format and with z either way up, read back exactly."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from table_reading import read_picks

# The vertical coordinate's name and sign, and whether it points up.
VERTICAL = [("z", 1, False), ("z", -1, True), ("depth", 1, False), ("elevation", 1, True)]
ENDS = [
    ("source_{}", "receiver_{}"),
    ("s{}", "r{}"),
    ("Shot {} (m)", "Geophone {} (m)"),
    ("{}_src", "{}_rec"),
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "cp1252"]


@dataclass
class Drawn:
    rng: np.random.Generator
    points: pd.DataFrame
    picks: pd.DataFrame  # s and g count from 1
    up: bool

    @classmethod
    def of(cls, seed):
        rng = np.random.default_rng(seed)
        name, sign, up = VERTICAL[seed % 4]
        points = pd.DataFrame(rng.uniform(1, 2000, (8, 3)).round(2) * [1, 1, sign], columns=["x", "y", name])
        time = rng.uniform(1, 2, 30) * 10.0 ** rng.integers(-3, 3)
        time[rng.choice(30, 3)] *= rng.choice([0, -1])
        s, g = rng.integers(1, 9, (2, 30))
        picks = pd.DataFrame({"s": s, "g": g, "t": time, "err": abs(time) * rng.uniform(0.01, 0.1, 30)})
        return cls(rng, points.drop(columns="y") if seed // 4 % 2 else points, picks, up)

    @property
    def wide(self):
        forms = ENDS[self.rng.integers(len(ENDS))]
        ends = [
            self.points.iloc[self.picks[key] - 1].rename(columns=form.format).reset_index(drop=True)
            for key, form in zip("sg", forms, strict=True)
        ]
        return pd.concat([*ends, self.picks[["t", "err"]]], axis=1)

    def shuffled(self, table):
        return table[self.rng.permutation(table.columns)]

    def save(self, path, text):
        newline = str(self.rng.choice(["\n", "\r\n", "\r"]))
        path.write_text(text, encoding=self.rng.choice(ENCODINGS), newline=newline)

    def save_table(self, path, table):
        separator, decimal = [",.", ";,", ";.", "\t.", "\t,", " .", "|."][self.rng.integers(7)]
        title = self.rng.choice(["", "Arrenæs, line 2\n\n", "# picked twice\n"])
        self.save(path, title + self.shuffled(table).to_csv(sep=separator, decimal=decimal, index=False))


def rows(table):
    return table.to_csv(sep=" ", index=False, header=False)


def delimited(path, drawn):
    drawn.save_table(path, drawn.wide)


def geo_eas(path, drawn):
    table = drawn.shuffled(drawn.wide)
    drawn.save(path, "\n".join(["Line 2", str(table.shape[1]), *table.columns, rows(table)]))


def sgt(path, drawn):
    points = drawn.points.set_axis([*drawn.points.columns[:-1], "z"], axis=1)
    if "y" not in points:
        flat = points.rename(columns={"z": "y"})
        points = [points, flat, points.assign(y=0), flat.assign(z=0)][drawn.rng.integers(4)]
    tables = map(drawn.shuffled, (points, drawn.picks))
    drawn.save(path, "".join(f"{len(table)}\n# {' '.join(table.columns)}\n{rows(table)}" for table in tables))
    drawn.up = True


def numbered(*keys):
    def write(path, drawn):
        numbers = {key: drawn.rng.permutation(100)[:8] for key in keys}
        for key in keys:
            drawn.save_table(path.with_name(key), drawn.points.assign(id=numbers[key]).sort_values("id"))
        s, g, t, err = (drawn.picks[name] for name in drawn.picks)
        table = pd.DataFrame({"shot": numbers[keys[0]][s - 1], "geophone": numbers[keys[-1]][g - 1], "t": t})
        spread = {"err": err} if drawn.rng.integers(2) else {"earliest": t - err / 2, "latest": t + 1.5 * err}
        drawn.save_table(path, table.assign(**spread))
        return {key: {"path": path.with_name(key)} for key in keys}

    return write


WRITERS = {
    "delimited": delimited,
    "GEO-EAS": geo_eas,
    "sgt": sgt,
    "one table of positions": numbered("sensors"),
    "two tables of positions": numbered("sources", "receivers"),
}


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.parametrize("format", WRITERS)
def test_random_picks_read_back(tmp_path, format, seed):
    drawn, path = Drawn.of(seed), tmp_path / "picks"
    picks = read_picks(path, **WRITERS[format](path, drawn) or {})
    usable = drawn.picks.query("s != g and t > 0")
    points = drawn.points.to_numpy()
    points = points if "y" in drawn.points else np.insert(points, 1, 0, axis=1)
    assert_array_equal(picks.row, usable.index)
    assert_array_equal(picks.source, points[usable.s - 1])
    assert_array_equal(picks.receiver, points[usable.g - 1])
    assert_array_equal(picks.time, usable.t)
    assert_allclose(picks.error, usable.err, rtol=1e-12)
    assert (picks.elevation, picks.planar) == (drawn.up, "y" not in drawn.points)
    assert f"{30 - len(usable)} of 30 rows" in picks.left_out[0]
