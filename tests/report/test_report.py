import html
import os
import re
import shutil

import numpy as np
import pytest
from made_up import report

from tomoreg.figures.catalog import figure_groups
from tomoreg.figures.style import Scale
from tomoreg.forward.grid import Grid
from tomoreg.report.viewer import stride_for
from tomoreg.stores.store import read_store
from tomoreg.typesetting.wording import FLAG_NOTE, MEASURED_NOTE

# The colours at the centres of the first panel's voxels, top row first.
READ_PANEL = """
const [across, up] = arguments, canvas = document.querySelector("#panels canvas");
const at = (x, y) => [...canvas.getContext("2d").getImageData(x, y, 1, 1).data].slice(0, 3);
return Array.from({length: up}, (_, row) => Array.from({length: across}, (_, column) =>
  at((column + 0.5) * canvas.width / across, (row + 0.5) * canvas.height / up)));
"""


@pytest.fixture(scope="module")
def page(drawn):
    return report(*drawn)


@pytest.fixture(scope="module")
def browser(page, tmp_path_factory):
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
        f"user-data-dir={tmp_path_factory.mktemp('browser')}",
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


def test_the_page_is_offline_and_holds_no_path(page, drawn):
    text = page.read_text(encoding="utf-8")
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]{1,9})', text))
    assert str(drawn[0].root) not in text and "<b>$x" not in text


def test_a_caveat_is_said_once(page):
    text = html.unescape(page.read_text(encoding="utf-8"))
    assert [text.count(note) for note in (FLAG_NOTE, MEASURED_NOTE, "Two picks repeat.")] == [1, 1, 1]


@pytest.mark.parametrize(("width", "beside"), [(1280, True), (360, False)])
def test_the_page_opens_with_a_picture_that_fits_the_screen(browser, width, beside):
    screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    ranking, slices, sentence = (
        browser.find_element("class name", n).rect for n in ("ranking", "slices", "verdict")
    )
    assert ranking["y"] <= slices["y"] < sentence["y"] < 800
    assert (slices["x"] > ranking["x"] + ranking["width"]) == beside
    browser.execute_script("document.querySelectorAll('details').forEach((part) => (part.open = true))")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width


def test_the_viewer_thins_only_large_studies():
    assert [stride_for(Grid((n, n, n)), 26) for n in (16, 64, 128, 256)] == [1, 1, 2, 4]


def test_the_page_in_a_browser(browser, drawn):
    layout, study = drawn
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    text = browser.find_element("id", "findings").text
    assert "tv is significantly better than every other method" in text
    assert "† <b>$x^$& did not reach its target in 3 of 3 runs" in text
    assert "Two picks repeat." in text and "straight rays in a constant background" in text
    widths = browser.execute_script(
        "return [...document.querySelectorAll('figure > img')].map((image) => image.naturalWidth)"
    )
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
    darkest = np.min(browser.execute_script(READ_PANEL, 9, 11), axis=(0, 2))
    assert (darkest > 190).tolist() == [False] * 6 + [True] * 3  # the last three columns are not resolved
    assert "Pale ground is not resolved" in browser.find_element("id", "orientation").text
    assert "tv, can be trusted in 67% of the ground" in text
    assert "point 1 tv 12 4 – 1.5" in browser.find_element("id", "tables").text
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
