"""Each mistake in a config is one message: the file, the key, the cause and the way out."""

import re
import typing
from pathlib import Path

import numpy as np
import pytest
from pydantic import BaseModel
from shared_files import ROOT

from tomoreg.config.load import naming, read_settings, validated
from tomoreg.config.schema import Config
from tomoreg.errors import InputError
from tomoreg.study import names
from tomoreg.study.study import Study


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def study_of(text, encoding="utf-8"):
        Path("study.yaml").write_text(text, encoding=encoding)
        settings = read_settings("study.yaml")
        with naming([("study.yaml", settings)]):
            return Study(validated([settings]))

    return study_of


def message(load, text):
    with pytest.raises(InputError) as caught:
        load(text)
    assert str(caught.value).startswith("study.yaml")
    assert "\n" not in str(caught.value)
    return str(caught.value)


def experiment(fields):
    return f"experiments: [{{{fields}}}]"


MISTAKES = {
    "sedes: 3": "sedes: unknown key. Did you mean 'seeds'",
    "survey: {pears: 3}": "survey.pears: unknown key. Did you mean 'pairs'",
    "survey: {kind: tabel}": "survey.kind: unknown kind 'tabel'. Did you mean 'table'",
    "survey: {kind: table}": "survey.path: missing",
    "survey: {path: picks.csv}": "survey.kind: missing",
    "survey: {wavelengths: [0.5, -1]}": r"survey.wavelengths\[1\]: -1 is not valid.*greater than 0",
    "survey: 5": "survey: 5 is not valid.*mapping",
    "models: {salt: {sead: 1}}": "models.salt.sead: unknown key. Did you mean 'seed'",
    "models: {m: {path: m.npy}}": "models.m.kind: missing",
    "models: {m: {kind: file, path: m.npy, salt: {treshold: 1}}}": "m.salt.treshold: .*'threshold'",
    "models: {m: {kind: file, path: m.npy, fill: nerest}}": "models.m.fill: .*Did you mean 'nearest'",
    "models: {m: {kind: measured, tuning: crossvalidation}}": "models.m.tuning: .*'cross-validation'",
    "models: {m: {kind: measured, background: -3}}": "models.m.background: .*greater than 0",
    "models: {salt: {kind: file, path: gone.npy}}": "models.salt.path: there is no file 'gone.npy'",
    "coverages: {gap: {remove_pairs: 5}}": "coverages.gap: remove_pairs needs the hole's centre",
    "survey: {pairs: 2}": "coverages.hole.remove_pairs: 800 would leave none",
    "methods: {m: {penalty: tvv}}": "methods.m: unknown method 'tvv'. Did you mean 'tv'",
    "methods: {m: {penalty: l1, wavelet: har}}": "methods.m: .*Did you mean 'haar'",
    "methods: {m: {penalty: tv, options: {presicion: 1}}}": "methods.m: .*presicion.*mean 'precision'",
    "methods: {m: {}}": "methods.m: give exactly one of",
    experiment("model: slat, methods: [l2]"): r"experiments\[0\].model: .*Did you mean 'salt'",
    experiment("model: salt, coverage: hoel, methods: [l2]"): r"\[0\].coverage: .*Did you mean 'hole'",
    experiment("model: salt, methods: [laplace]"): r"\[0\].methods: .*Did you mean 'laplacian'",
    experiment("model: salt, method: [l2]"): r"\[0\].method: unknown key. Did you mean 'methods'",
    experiment("model: salt, methods: [l2, l2]"): r"\[0\].methods: 'l2' is listed twice",
    experiment("model: salt, methods: l2"): r"\[0\].methods: 'l2' is not valid.*list",
    experiment("model: salt, methods: [l2], iterations: converge"): r"\[0\].iterations: .*or 'converged'",
    "statistics: {metric: error}": "statistics.metric: .*Did you mean 'error_percent'",
    "spectrum: atuo": "spectrum: .*Did you mean 'auto'",
    "grid: {shape: [33, 33, 33]}": r"grid.shape: .*The nearest is \[32, 32, 32\]",
    "grid: {shape: [64, 64, 64], box: [[0, 1], [0, 1]]}": "grid: box has 2 ranges",
    "noise:": "noise: it has no value",
    "noise: 0": "noise: 0 is not valid.*greater than 0",
    "noise: .nan": "noise: nan is not valid",
    "noise: 0,1": "noise: '0,1' has a comma",
    "noise: yes": "noise: true is not a number",
    "seeds: 0": "seeds: 0 is not valid",
    "seeds: [1, 1]": "seeds: 1 is listed twice",
    "noise: [0.1, 0.1]": "noise: 0.1 is listed twice",
    "vary: [geometrie]": "vary: .*Did you mean 'geometry'",
    "vary: []": "vary: ",
    "models: {checkerboard: {offset: [1, 2]}}": "models.checkerboard.offset",
    "noise: 0.1\nnoise: 0.2": "line 2: the key 'noise' is given twice",
    "grid:\n\tshape: 3": "line 2: .*indent with spaces",
    "- a list": "it holds no settings",
    # Limits, each with the memory that it would take.
    "grid: {shape: [4096, 4096, 4096]}": r"grid.shape: .*past the limit of 512³.*[\d,]+ GB",
    "survey: {pairs: 1000000}": r"survey: 240,000,000 data are past the limit.*[\d,]+ GB",
    "grid: {shape: [512, 512, 512]}\nsurvey: {pairs: 5000}": r"[\d,]+ GB of memory, past the limit of 512 GB",
    "seeds: 100000": r"seeds: .*past the limit of 200,000.*[\d,]+ GB",
    "seeds: 1000000000000": r"seeds: .*past the limit of 200,000.*[\d,]+ GB",
    f"grid: {{shape: {[10**20] * 3}}}": "grid.shape: .*petabytes",
    f"survey: {{pairs: {10**400}}}": "survey.pairs: .*petabytes",
}


@pytest.mark.parametrize("text", MISTAKES, ids=lambda text: text[:60])
def test_a_mistake_is_one_message(load, text):
    assert re.search(MISTAKES[text], message(load, text))


NAMES = [
    "../up",
    "/abs",
    "a/b",
    "..",
    ".hidden",
    "a b",
    "a;b",
    "$(x)",
    "`x`",
    "{seed}",
    "-n",
    "a\\n",
    "",
    "x" * 65,
]


@pytest.mark.parametrize("name", NAMES)
def test_a_name_cannot_leave_the_folder_or_reach_a_shell(load, name):
    for section in ("models: {%s: {kind: salt_dome}}", "methods: {%s: {penalty: tv}}", "coverages: {%s: {}}"):
        assert "cannot serve as a file name" in message(load, section % f'"{name}"')
    assert "cannot serve" in message(load, experiment(f'model: salt, methods: ["l1-{name}/"]'))


@pytest.mark.parametrize("output", ["", "a;b", "$HOME", "{seed}", "~/results", "-n", "results "])
def test_an_output_that_a_shell_would_misread_is_refused(load, output):
    assert "output: " in message(load, f'output: "{output}"')


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("vary: [geometry]\nsurvey: {kind: matrix, path: A.npy, order: C}", "geometry of a matrix is fixed"),
        ("vary: [model]\nmodels: {salt: {kind: file, path: m.npy}}", "'salt' is a file with no random part"),
    ],
)
def test_what_cannot_vary_is_refused(load, text, expected):
    np.save("A.npy", np.eye(64))
    np.save("m.npy", np.ones((4, 4, 4)))
    grid = "grid: {shape: [4, 4, 4]}\n" if "matrix" in text else ""
    assert expected in message(load, f"{grid}{text}\n{experiment('model: salt, methods: [l2]')}")


def test_names_that_differ_in_case_are_refused_where_the_disk_ignores_it(load, monkeypatch):
    text = "methods: {TV: {penalty: tv}}\n" + experiment("model: salt, methods: [tv, TV]")
    if not names.ignores_case(Path()):
        assert len(load(text).cells) == 2
        monkeypatch.setattr(names, "ignores_case", lambda folder: True)
    assert "'tv' and 'TV' differ only in letter case" in message(load, text)


def test_a_message_names_the_file_that_set_the_key():
    layers = [("a.yaml", {"noise": -1}), ("b.yaml", {"seeds": 2})]
    with pytest.raises(InputError, match=r"^a\.yaml: noise"), naming(layers):
        validated([settings for _, settings in layers])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_values_are_read_as_people_write_them(load, encoding):
    config = load(
        "# é\r\nNoise: 1e-2\r\nseeds: [010]\r\noutput: 2024\r\ngrid:\r\nmethods:\r\n", encoding
    ).config
    assert (config.noise, config.seeds, config.output, config.grid.shape) == (
        [0.01],
        [10],
        "2024",
        [64, 64, 64],
    )


def test_config_yaml_is_the_defaults_and_the_papers_study():
    config = validated([read_settings(ROOT / "config.yaml")])
    assert config == validated([]) == Config.model_validate(config.model_dump(mode="json"))
    assert len(Study(config).cells) == 23


@pytest.mark.parametrize(
    "path", sorted((ROOT / "workflow/studies").glob("*.yaml")), ids=lambda path: path.name
)
def test_each_shipped_study_is_valid(path, monkeypatch):
    monkeypatch.chdir(ROOT)
    beneath = re.findall(r"Lay it over (\S+\.yaml)", path.read_text())
    config = validated([read_settings(path.with_name(name)) for name in [*beneath, path.name]])
    files = [getattr(section, "path", None) for section in (config.survey, *config.models.values())]
    if all(Path(file).exists() for file in files if file):
        assert Study(config).cells


def keys(annotation):
    if (
        typing.get_origin(annotation) is None
        and isinstance(annotation, type)
        and issubclass(annotation, BaseModel)
    ):
        for name, field in annotation.model_fields.items():
            yield f"kind: {field.default}" if name == "kind" else name
            yield from keys(field.annotation)
    for argument in typing.get_args(annotation):
        yield from keys(argument)


def test_the_reference_has_every_key():
    page = re.sub(r"\(.*?\)", "", (ROOT / "docs/reference/configuration.md").read_text())  # less the defaults
    entries = " ".join(re.findall(r"(?m)^#.*|^- .*?: ", page))
    assert [key for key in keys(Config) if not re.search(rf"[`.]{key}[`.]", entries)] == []
