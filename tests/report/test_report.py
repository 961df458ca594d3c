import base64
import html
import os
import re
import shutil
from importlib.metadata import version

import numpy as np
import pytest
import xarray as xr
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
# For each table: how far it scrolls, and where the names in its first row then lie.
SCROLL_TABLES = """
document.querySelectorAll("details").forEach((part) => (part.open = true));
return [...document.querySelectorAll(".table")].map((table) => {
  table.scrollLeft = 9999;
  const { left, right } = table.querySelector("tbody .name").getBoundingClientRect();
  return [table.scrollLeft, left, right];
});
"""
OVERFLOWING = """
return [...document.querySelectorAll("table, img, pre, canvas, .plot span")]
  .filter((e) => e.getBoundingClientRect().right > innerWidth || e.scrollWidth > e.clientWidth + 1)
  .map((e) => e.outerHTML.slice(0, 80));
"""
# The labels of the first panel's axes, with the share of the way across or down at which each stands.
READ_AXES = """
const marks = document.querySelector(".plot").querySelectorAll("span");
return [...marks].map((mark) => [mark.className, mark.textContent, mark.style.left || mark.style.top]);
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


def screen(browser, width, media="screen"):
    size = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})


def choose(browser, control, number):
    browser.find_element("css selector", f"#{control} option:nth-child({number})").click()


def test_the_first_screen_has_every_verdict_and_the_measured_section(browser):
    screen(browser, 1280)
    lines = [line.text for line in browser.find_elements("css selector", "#overview tbody tr")]
    assert len(lines) == 2 and lines[0].startswith("picks.v2 cross-validated misfit tv 1.084")
    assert re.match(r"salt, coverage hole error tv 10.* l2 50.* Yes: Holm p", lines[1])
    section = browser.find_element("css selector", ".result img").rect
    answers = browser.find_element("class name", "answers")
    assert section["width"] > 600 and section["y"] + section["height"] < 800
    assert answers.rect["y"] + answers.rect["height"] < 800
    assert re.search(r"(?s)Method to use\nUse tv .*Fit\n.*RMS.*How far to trust it\n", answers.text)


@pytest.mark.parametrize(("width", "beside"), [(1280, True), (360, False)])
def test_an_experiments_picture_fits_the_screen(browser, width, beside):
    screen(browser, width)
    ranking, slices, sentence = (
        browser.find_element("css selector", f"#experiment-2 .{n}").rect
        for n in ("ranking", "slices", "verdict")
    )
    assert ranking["y"] <= slices["y"] < sentence["y"] < ranking["y"] + 800
    assert (slices["x"] > ranking["x"] + ranking["width"]) == beside
    browser.execute_script("document.querySelectorAll('details').forEach((part) => (part.open = true))")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width


def test_on_a_phone_the_methods_stay_in_view_as_a_table_scrolls(browser):
    screen(browser, 360)
    scrolled = browser.execute_script(SCROLL_TABLES)
    assert sum(distance > 100 for distance, _, _ in scrolled) >= 3
    assert all(0 <= left < right < 250 for _, left, right in scrolled)


def test_on_a4_nothing_is_cut_off_and_the_viewer_is_labelled(browser):
    screen(browser, 680, "print")  # 180 mm
    browser.execute_script(
        "document.querySelector('details').open = false; dispatchEvent(new Event('beforeprint'))"
    )
    assert browser.execute_script("return document.querySelector('details').open")
    assert browser.execute_script(OVERFLOWING) == []
    assert browser.find_element("id", "printed").text.startswith("picks.v2: slice ")
    screen(browser, 1280)


def test_the_downloads_are_the_files_themselves(page, drawn):
    text, root = html.unescape(page.read_text(encoding="utf-8")), drawn[0].root
    links = re.findall(r'href="data:application/[^,]*,([^"]*)" download="[^"]*" title="([^"]*), \d', text)
    assert all(base64.b64decode(content) == (root / path).read_bytes() for content, path in links)
    wanted = {f"figures/{stem}.pdf" for group in figure_groups(drawn[1]) for stem in group.figures}
    wanted |= {"errors.csv", "tables/tests.tex", "export/picks.v2/full/tv.csv", "export/salt/hole/tv.nc"}
    assert wanted - {"figures/experiments/picks.v2/full/statics.pdf"} <= {path for _, path in links}


def test_a_synthetic_model_is_exported_upright_beside_its_truth(page, drawn):
    layout = drawn[0]
    exported = xr.load_dataset(layout.export("salt", "hole", "tv", "nc"))
    stores = {"model": layout.reconstruction("salt", "hole", "tv", 0), "true_model": layout.model("salt")}
    for name, store in stores.items():
        assert exported[name].dims == ("elevation", "y", "x")
        np.testing.assert_allclose(exported[name], read_store(store)["model"].values.T[::-1], rtol=1e-6)
    assert (exported["mask"] == 2).all()


def test_the_viewer_thins_only_large_studies():
    assert [stride_for(Grid((n, n, n)), 26) for n in (16, 64, 128, 256)] == [1, 1, 2, 4]


def test_the_page_in_a_browser(browser, drawn):
    layout, study = drawn
    screen(browser, 1280)
    text = browser.find_element("id", "findings").text
    assert "tv is significantly better than every other method" in text
    assert "† <b>$x^$& did not reach its target in 3 of 3 runs" in text
    assert "Two picks repeat." in text and "straight rays in a constant background" in text
    widths = browser.execute_script(
        "return [...document.querySelectorAll('figure > img')].map((image) => image.naturalWidth)"
    )
    stems = [stem for group in figure_groups(study) for stem in group.figures]
    assert (
        len(widths) == 1 + sum(not re.search("/alone/|/statics", stem) for stem in stems) and min(widths) > 0
    )
    assert browser.title == "Tomography from measured data, and methods compared on salt"
    assert f"tomoreg {version('tomoreg')}" in browser.find_element("tag name", "header").text
    assert "tv total variation" in text and text.count("Error is the relative error") == 1

    truth = read_store(layout.model("salt"))["model"].values
    scale = Scale.of_model(truth)

    def shows(image):
        seen = np.array(browser.execute_script(READ_PANEL, *image.shape[::-1]))
        agree = np.abs(seen - scale.colours(scale.norm(image), bytes=True)[..., :3]).max(axis=-1) <= 6
        return agree.mean() > 0.9  # the hole's outline covers a few centres

    def position():
        return browser.find_element("id", "position").text

    def captions():
        return [name.text for name in browser.find_elements("css selector", "#panels b")]

    choose(browser, "normal", 2)
    browser.find_element("xpath", "//*[@id='panels']//figcaption[contains(., 'held-out misfit 1.084')]")
    darkest = np.min(browser.execute_script(READ_PANEL, 9, 11), axis=(0, 2))
    assert (darkest > 190).tolist() == [False] * 6 + [True] * 3  # the last three columns are not resolved
    assert "Pale ground is not resolved" in browser.find_element("id", "orientation").text

    choose(browser, "experiment", 2)
    browser.find_element("xpath", "//*[@id='panels']//b[. = 'True model']")
    assert shows(truth[:, 3].T)
    choose(browser, "normal", 3)
    browser.find_element("id", "slice").send_keys("\ue011\ue014")  # Home, and the right arrow
    assert position() == "2 of 11, z = 0.73"
    assert shows(truth[:, ::-1, 1].T) and not shows(truth[:, ::-1, 4].T)
    axes = browser.execute_script(READ_AXES)
    assert ["across", "−1", "0%"] in axes and ["up", "1", "0%"] in axes and ["up-name", "y", ""] in axes
    choose(browser, "normal", 2)
    assert shows(truth[:, 3].T)
    choose(browser, "normal", 3)
    assert position() == "2 of 11, z = 0.73"

    assert captions() == ["True model", "l2", "tv", "<b>$x^$&"]
    choose(browser, "first", 3)
    choose(browser, "second", 1)
    assert captions() == ["True model", "tv", "l2"] and shows(truth[:, ::-1, 1].T)
    assert "tv, can be trusted in 67% of the ground" in text
    assert "point 1 tv 12 4 – 1.5" in browser.find_element("id", "tables").text
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
