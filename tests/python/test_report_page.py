"""The report's pages in a real browser."""

import json
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
HOSTILE = "</script><img src=x onerror=alert(1)>\"'&"
NAME = "<b id=x>A</b>&\"'"
PLATE = f"""
time = {{ horizon = 6.0, steps = 12, control_intervals = 6 }}
heat = {{ size = [1.5, 1.0], cells = [12, 8], diffusivity = 0.02, initial = 0.0 }}
objective = {{ final_target = "4 * x", state_weight = 0.1 }}
schedule = {{ max_up = 1.0 }}

[actuators]
locations = [{{ name = {json.dumps(NAME)}, position = [1.2, 0.4] }}, [0.8, 0.6]]
variance = 0.02
active = 1
intensity = 1.0
"""

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")


def mipdeco(folder, *arguments):
    done = subprocess.run(["mipdeco", *arguments, "--json"], cwd=folder, capture_output=True, check=False)
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens the report of `out`, and checks afterwards that it loaded nothing and raised nothing."""
    page = browser.new_page()
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", complaints.append)
    page.on("console", lambda message: complaints.append(message.text))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    # Away from its folder, the page has nothing but itself.
    alone = tmp_path / "alone.html"

    def open_report():
        report = mipdeco(tmp_path, "report", "out")
        for figure in report["figures"]:
            assert ElementTree.parse(tmp_path / figure).getroot().tag == "{http://www.w3.org/2000/svg}svg"
        page.goto(shutil.copy(tmp_path / report["page"], alone).as_uri())
        return page

    yield open_report
    assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
    assert complaints == []


def test_the_slider_shows_the_temperature_and_the_active_location_of_its_time(tmp_path, open_report):
    (tmp_path / "plate.toml").write_text(PLATE)
    schedule = mipdeco(tmp_path, "run", "plate.toml", "--out", "out")["schedule"]
    page = open_report()
    pictures, cursors = set(), []
    for interval, active in enumerate(schedule, start=1):
        page.get_by_label("Time", exact=True).fill(str(2 * interval))
        marked = page.locator("#player .screen:visible .pin:has(.active[visibility=visible])")
        assert [int(pin.get_attribute("data-location")) for pin in marked.all()] == active
        readout = page.locator("#readout").inner_text()
        assert readout.startswith(f"t = {interval} ")
        assert (NAME in readout) == (active == [1])
        # The colour bar spans this frame alone.
        lowest, highest = map(float, re.search(r"from (\S+) to (\S+)", readout).groups())
        levels = [float(level.text_content()) for level in page.locator("#player .level:visible").all()]
        assert levels == pytest.approx(np.linspace(lowest, highest, 5), abs=0.02 * (highest - lowest))
        pictures.add(page.locator("#player image").first.get_attribute("href"))
        cursors.append(page.locator(".cursor").first.bounding_box()["x"])
    assert len(pictures) == len(schedule)
    assert cursors == sorted(set(cursors))
    assert NAME in page.locator("#schedule").text_content()
    assert page.locator("b, #x").count() == 0


def test_a_solid_opens_at_its_end_and_offers_the_difference_from_the_target(tmp_path, open_report):
    block = PLATE.replace("1.0], cells = [12, 8]", "1.0, 0.5], cells = [6, 4, 4]")
    (tmp_path / "block.toml").write_text(block.replace("0.4]", "0.4, 0.2]").replace("0.6]", "0.6, 0.3]"))
    mipdeco(tmp_path, "run", "block.toml", "--out", "out")
    page = open_report()
    assert page.locator("#readout").inner_text().startswith("t = 6 ")

    def shown():
        return [image.get_attribute("href") for image in page.locator("#player image:visible").all()]

    temperatures = shown()
    page.get_by_label("Difference from the target").check()
    differences = shown()
    page.get_by_label("Time", exact=True).fill("3")
    assert len(temperatures) == 4
    assert len({*temperatures, *differences, *shown()}) == 4 + 4 + 3


def test_the_text_of_an_experiment_stays_text(tmp_path, open_report):
    text = json.dumps(HOSTILE)
    (tmp_path / "plate.toml").write_text(PLATE)
    (tmp_path / "study.toml").write_text(
        f"title = {text}\nname = {text}\nnote = {text}\nproblems = ['plate.toml', {text}]\n"
        "parameters.time.steps = [6, 12]\n"
    )
    assert mipdeco(tmp_path, "sweep", "study.toml", "--out", "out")["failed"] == 2
    page = open_report()
    assert page.locator("h1").inner_text() == HOSTILE
    assert HOSTILE in page.locator(".failures").inner_text()
    assert page.locator("figure svg").count() > 0
    assert page.locator("img, script").count() == 0
