"""The digests of the source are kept between runs, and no kept one can be out of date."""

import hashlib

import pytest

from tomoreg.workflow import sources

SOURCE = b'"""A docstring."""\nimport tomoreg.folds\nA = 1  # a comment\n'
ANSWER = (hashlib.sha256(b"import tomoreg.folds\nA = 1").hexdigest(), ["tomoreg.folds"])


@pytest.fixture
def kept(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "_KEPT", tmp_path / "kept")
    return tmp_path / "kept"


def test_a_source_is_parsed_once(kept, monkeypatch):
    assert sources._parse_once(SOURCE) == ANSWER
    assert sources._parse_once(SOURCE.replace(b"1", b"2")) != ANSWER
    monkeypatch.delattr(sources, "_parse")
    assert sources._parse_once(SOURCE) == ANSWER


def test_a_damaged_answer_is_made_again(kept):
    sources._parse_once(SOURCE)
    (file,) = kept.iterdir()
    file.write_text(file.read_text()[:20])
    assert sources._parse_once(SOURCE) == ANSWER


def test_a_folder_that_takes_no_answer_does_no_harm(kept):
    kept.touch()
    assert sources._parse_once(SOURCE) == ANSWER
