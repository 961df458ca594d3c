import os
import re
import shutil

import numpy as np
import pytest
from made_up import build, cell, study_of

from tomoreg.analysis.csv_files import read_csv
from tomoreg.analysis.experiments import experiments
from tomoreg.analysis.runs import cell_means
from tomoreg.figures.catalog import figure_groups
from tomoreg.figures.style import Scale
from tomoreg.forward.grid import Grid
from tomoreg.report.page import write_report
from tomoreg.report.sentences import findings
from tomoreg.report.viewer import stride_for
from tomoreg.stores.store import read_store

# The colours at the centres of the first panel's voxels, top row first.
READ_PANEL = """
const [across, up] = arguments, canvas = document.querySelector("#panels canvas");
const at = (x, y) => [...canvas.getContext("2d").getImageData(x, y, 1, 1).data].slice(0, 3);
return Array.from({length: up}, (_, row) => Array.from({length: across}, (_, column) =>
  at((column + 0.5) * canvas.width / across, (row + 0.5) * canvas.height / up)));
"""


@pytest.fixture(scope="module")
def page(drawn):
    write_report(*drawn)
    return drawn[0].report


@pytest.fixture
def browser(page, tmp_path):
    webdriver = pytest.importorskip("selenium.webdriver")
    chromium, driver = (
        shutil.which("chromium") or shutil.which("chromium-browser"),
        shutil.which("chromedriver"),
    )
    if not (chromium and driver):
        pytest.skip("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    for flag in [
        *flags.split(),
        "disable-component-update",
        "disable-dev-shm-usage",
        f"user-data-dir={tmp_path}",
    ]:
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        session.implicitly_wait(20)
        session.get(page.as_uri())
        session.find_element("css selector", "#panels canvas")
        yield session


def sentences(tmp_path, cells, **settings):
    study = study_of(cells, **settings)
    layout = build(tmp_path, study)
    means = cell_means(study, read_csv(layout.errors))
    return " ".join(findings(study, experiments(study)[0], means, read_csv(layout.significance)))


def test_one_seed_claims_no_significance(tmp_path):
    text = sentences(tmp_path, [cell("l2", gain=0.5, scatter=0), cell("tv", gain=0.9, scatter=0)])
    assert text.startswith(
        "tv has the lowest error, 10.0%. Then comes l2 (50.0%). With one noise seed no test"
    )
    assert "significantly" not in text


def test_twins_share_the_lead(tmp_path):
    text = sentences(tmp_path, [cell("l2", seeds=[0, 1]), cell("copy", seeds=[0, 1], twin_of="l2")])
    assert "l2 and copy share the lowest mean error" in text and "l2 cannot be told apart from copy" in text


def test_amplitude_ranks_by_distance_from_100(tmp_path):
    cells = [cell(name, gain=gain, scatter=0) for name, gain in (("low", 0.5), ("high", 1.3), ("near", 0.9))]
    text = sentences(tmp_path, cells, metric="amplitude_percent")
    assert "near has the recovered amplitude nearest to 100%, 90.0%. Then come high (130.0%) and low" in text


def test_an_undefined_metric_ranks_nothing(tmp_path):
    assert "cannot be ranked" in sentences(tmp_path, [cell("l2")], metric="error_inside_hole_percent")


def test_the_page_is_offline_and_holds_no_path(page, drawn):
    text = page.read_text(encoding="utf-8")
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]{1,9})', text))
    assert str(drawn[0].root) not in text and "<b>$x" not in text


def test_the_viewer_thins_only_large_studies():
    assert [stride_for(Grid((n, n, n)), 26) for n in (16, 64, 128, 256)] == [1, 1, 2, 4]


def test_the_page_in_a_browser(browser, drawn):
    layout, study = drawn
    text = browser.find_element("id", "findings").text
    assert "tv is significantly better than every other method" in text
    assert "† <b>$x^$& did not reach its target in 3 of 3 runs" in text
    assert "Two picks repeat." in text and "straight rays in a constant background" in text
    widths = browser.execute_script("return [...document.images].map((image) => image.naturalWidth)")
    assert len(widths) == sum(len(group.figures) for group in figure_groups(study)) and min(widths) > 0

    truth = read_store(layout.model("salt"))["model"].values
    scale = Scale.of_model(truth)

    def shows(image):
        seen = np.array(browser.execute_script(READ_PANEL, *image.shape[::-1]))
        agree = np.abs(seen - scale.colours(scale.norm(image), bytes=True)[..., :3]).max(axis=-1) <= 6
        return agree.mean() > 0.9  # the hole's outline covers a few centres

    assert browser.find_element("id", "position").text == "5 of 11, z = 0.18"
    assert shows(truth[:, ::-1, 4].T)
    browser.find_element("id", "slice").send_keys(3 * "\ue012")  # the left arrow
    assert browser.find_element("id", "position").text == "2 of 11, z = 0.73"
    assert shows(truth[:, ::-1, 1].T) and not shows(truth[:, ::-1, 4].T)
    browser.find_element("css selector", "#normal option:nth-child(2)").click()
    assert shows(truth[:, 3].T)
    browser.find_element("css selector", "#experiment option:nth-child(2)").click()
    browser.find_element("xpath", "//*[@id='panels']//figcaption[contains(., 'CV misfit 1.084')]")
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
