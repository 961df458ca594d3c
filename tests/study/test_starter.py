from pathlib import Path

import numpy as np
import pytest
import yaml
from picks import crosshole_picks, refraction_picks
from shared_files import shared

import tomoreg
from tomoreg.config.load import validated
from tomoreg.errors import InputError
from tomoreg.study.starter import starter_config
from tomoreg.study.study import Study


def started(path, folder=Path()):
    text, said = starter_config(Path(path), folder)
    return yaml.safe_load(text), "\n".join(said)


@pytest.mark.parametrize(
    ("name", "rays", "count", "tuning"),
    [
        ("data/refrapy_01.sgt", "bent", 120, "cross-validation"),
        ("data/schilthorn.sgt", "bent", 595, "discrepancy"),
        ("data/arrenaes_AM13.eas", "bent", 702, "discrepancy"),
        ("data/australia_rayleigh_5s.csv", "great-circle", 15661, "cross-validation"),
    ],
)
def test_real_files_get_a_config_that_resolves(name, rays, count, tuning):
    study = Study(validated([started(shared(name))[0]]))
    assert (study.physics_name, len(study.tables["site"].values)) == (rays, count)
    assert study.config.models["site"].tuning == tuning


def test_the_path_counts_from_the_configs_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refraction_picks().to_csv("line #1: a, b.csv", index=False)
    assert started("line #1: a, b.csv", Path("study"))[0]["survey"]["path"] == "../line #1: a, b.csv"


def test_columns_are_guessed_only_if_the_times_then_grow_with_the_offset(tmp_path):
    picks = crosshole_picks().assign(source_x=500, receiver_x=520).set_axis(list("abcdef"), axis=1)
    picks.to_csv(tmp_path / "picks.csv", index=False)
    settings, said = started(tmp_path / "picks.csv")
    assert list(settings["survey"]["columns"]) == list(crosshole_picks()) and "guessed" in said
    picks.assign(e=np.random.default_rng(0).permutation(picks["e"])).to_csv(
        tmp_path / "picks.csv", index=False
    )
    with pytest.raises(InputError, match="Say which column is which"):
        started(tmp_path / "picks.csv")


def test_an_existing_config_is_not_overwritten(tmp_path, shell):
    refraction_picks().to_csv(tmp_path / "line.csv", index=False)
    (tmp_path / "config.yaml").write_text("seeds: 3\n")
    assert "already there" in shell("tomoreg init --picks line.csv", fails=True)
    assert (tmp_path / "config.yaml").read_text() == "seeds: 3\n"


@pytest.mark.parametrize("name", ["line{1}.csv", "a <script>.csv"])
def test_a_name_that_snakemake_would_misread_is_refused_by_its_key(tmp_path, name):
    refraction_picks().to_csv(tmp_path / name, index=False)
    with pytest.raises(InputError, match=r"survey\.path: .* for a placeholder"):
        started(tmp_path / name)
    assert len(tomoreg.read_picks(tmp_path / name)) == 168
