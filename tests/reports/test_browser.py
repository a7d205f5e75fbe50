"""Every kind of page in a browser, with a mouse, with the keyboard and on a phone."""

import re
import shutil
from pathlib import Path
from urllib.parse import unquote, urlparse

import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from support import HOSTILE
from test_verdicts import searched

from phibench.reports.figures.plots import Panel, chart
from phibench.reports.figures.style import Looks
from phibench.reports.pages.document import Page, assembled
from phibench.reports.pages.rendering import write_html
from phibench.reports.tables.table import as_table
from phibench.workflow.planning.studies import STUDIES

pytestmark = pytest.mark.xdist_group("report")  # one worker makes the reports, once
DESK, PHONE = {"width": 1280, "height": 900}, {"width": 390, "height": 800}
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
COLUMN = "(table, index) => [...table.tBodies[0].rows].map(row => row.cells[index].dataset.value)"
# Whether a cell reaches beyond the screen, and the pixels that an inch of each picture gets.
IS_CUT = "[...document.querySelectorAll('td')].some(td => td.getBoundingClientRect().right > 390)"
PICTURES = """[...document.querySelectorAll('.tile img')].map(
    image => [image.getAttribute('src'), image.getBoundingClientRect().width])"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)


@pytest.fixture
def tab(browser):
    """It fails the test on any error, dialog or request that is not for a file."""
    page, faults = browser.new_page(viewport=DESK), []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
    page.on("requestfailed", lambda r: "ABORTED" in r.failure or faults.append(r.url))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
    yield page
    page.close()
    assert not faults


@pytest.fixture
def pages(results, survey):
    found = [*sorted(results.glob("*.html")), *sorted(survey.glob("*.html"))]
    assert len(found) == (5 + 3 + len(STUDIES)) + (3 + 5)
    return found


def test_every_link_and_picture_leads_to_a_file(tab, pages):
    for path in pages:
        tab.goto(path.as_uri())
        links = "[...document.links].map(a => a.href).concat([...document.images].map(i => i.src))"
        for link in map(urlparse, set(tab.evaluate(links))):
            assert link.scheme == "file" and Path(unquote(link.path)).stat().st_size, link
        assert tab.evaluate(
            "[...document.querySelectorAll('.tile img')].every(i => i.naturalWidth)"
        )
        assert "phibench run" in tab.inner_text("footer") and "`" not in tab.inner_text("main")


def test_a_title_is_text_and_a_table_downloads(tab, results):
    tab.goto((results / "case-my-case-e.html").as_uri())
    assert tab.inner_text("h1") == HOSTILE
    with tab.expect_download() as download:
        tab.get_by_role("link", name="CSV", exact=True).first.click()
    assert pd.read_csv(download.value.path()).ratio.min() == 1


def test_every_table_sorts_by_its_numbers_both_ways(tab, pages):
    for path in pages:
        tab.goto(path.as_uri())
        for table in tab.locator("table:has(th.number button)").all()[:3]:
            header = table.locator("th.number").last
            for order, sign in (("ascending", 1), ("descending", -1)):
                header.get_by_role("button").click()
                values = table.evaluate(COLUMN, header.evaluate("th => th.cellIndex"))
                numbers = [sign * float(value) for value in values if value is not None]
                assert numbers == sorted(numbers) and None not in values[: len(numbers)], path
                assert header.get_attribute("aria-sort") == order


def test_a_long_table_filters(tab, pages):
    filtered = set()
    for path in pages:
        tab.goto(path.as_uri())
        for figure in tab.locator("figure:has(.filter)").all()[:2]:
            rows = [text.lower() for text in figure.locator("tbody tr").all_inner_texts()]
            word = rows[-1].split("\t")[0].split()[-1]
            figure.get_by_label("Filter the rows").fill(word.upper())
            count = sum(word in row for row in rows)
            assert figure.locator("tbody tr:visible").count() == count
            assert figure.locator("output").inner_text() == f"{count} of {len(rows)} rows"
            filtered.add((path.parent.parent.name[:6], path.stem, count < len(rows)))
    assert {("survey", "index", True), ("a repo", "study-sensitivity", True)} <= filtered


@pytest.mark.parametrize("viewport", [DESK, PHONE], ids=["desk", "phone"])
def test_a_thousand_rows_scroll_under_their_headings(tab, tmp_path, monkeypatch, viewport):
    monkeypatch.chdir(tmp_path)
    page, shapes = Page("index", "Survey"), range(1000)
    page.table("shapes", pd.DataFrame(dict.fromkeys("abcd", shapes)), "Many.")
    write_html(assembled([page.as_data()], {"command": "", "versions": {}}), tmp_path)
    tab.set_viewport_size(viewport)
    tab.goto((tmp_path / "index.html").as_uri())
    assert tab.evaluate("document.documentElement.scrollHeight") < 2 * viewport["height"]
    (last := tab.locator("tbody tr").last).scroll_into_view_if_needed()
    expect(last).to_be_in_viewport()
    expect(tab.locator("thead")).to_be_in_viewport()


def test_the_keyboard_reaches_the_cases_first_and_can_sort_and_read_points(tab, results):
    tab.goto((results / "index.html").as_uri())
    stops = []
    for _ in range(9):
        tab.keyboard.press("Tab")
        stops.append(tab.evaluate("document.activeElement.textContent"))
    assert stops[0] == "Skip to the content" and "dirichlet" in stops
    tab.get_by_text("Skip to the content").press("Enter")
    tab.keyboard.press("Tab")
    tab.keyboard.press("ArrowRight")
    assert re.search(r"on dirichlet: .* times the winner's .* n = \d+", tab.inner_text(".tip"))
    while tab.evaluate("document.activeElement.tagName") != "BUTTON":
        tab.keyboard.press("Tab")
    tab.keyboard.press("Enter")
    assert tab.locator("[aria-sort=ascending]").count() == 1


@pytest.mark.parametrize("viewport", [DESK, PHONE], ids=["desk", "phone"])
@pytest.mark.parametrize("name", ["case-dirichlet", "study-degrees", "history"])
def test_a_point_of_a_plot_shows_its_setting(tab, results, name, viewport):
    tab.set_viewport_size(viewport)
    tab.goto((results / f"{name}.html").as_uri())
    plot = tab.locator(".plot").first
    plot.press("ArrowLeft")
    settings, ring = plot.locator(".tip div"), plot.locator(".ring")
    text = settings.first.inner_text()
    ring.scroll_into_view_if_needed()
    box = ring.bounding_box()
    plot.press("Escape")
    assert re.match(r"[\w-]+: degree \d, n = \d+", text) and not ring.is_visible()
    tab.mouse.click(box["x"] + 8, box["y"] + 8)
    assert text in settings.all_inner_texts()


@pytest.mark.parametrize("viewport", [DESK, PHONE], ids=["desk", "phone"])
def test_a_mark_also_shows_the_marks_that_it_hides(tab, tmp_path, monkeypatch, viewport):
    monkeypatch.chdir(tmp_path)
    rows = as_table(searched("lame", "fem", (1, 2, 3)))
    rows = rows.assign(n=[4, 6, 8], l2=[1e-2, 1e-2, 1e-5], time_total=[0.0144, 0.0146, 1.0])
    page = Page("index", "Marks")
    page.figure("lines", chart(Looks(["fem"], rows), [Panel(rows, "time_total", "l2")]), "Three.")
    write_html(assembled([page.as_data()], {"command": "", "versions": {}}), tmp_path / "results")
    tab.set_viewport_size(viewport)
    tab.goto((tmp_path / "results" / "index.html").as_uri())
    for levels in ({"4", "6"}, {"4", "6"}, {"8"}):
        tab.locator(".plot").press("ArrowRight")
        assert set(re.findall(r"n = (\d+)", tab.inner_text(".tip"))) == levels
    tab.locator(".plot").press("ArrowRight")
    box = tab.locator(".ring").bounding_box()
    tab.locator(".plot").press("Escape")
    tab.mouse.click(box["x"] + 8, box["y"] + 8)
    assert set(re.findall(r"n = (\d+)", tab.inner_text(".tip"))) == {"4", "6"}


def test_a_phone_shows_every_result_and_text_of_nine_pixels(tab, pages):
    tab.set_viewport_size(PHONE)
    for path in pages:
        tab.goto(path.as_uri())
        assert tab.evaluate("document.documentElement.scrollWidth") <= 390, path
        assert not tab.evaluate(IS_CUT), path
        for source, pixels in dict(sorted(tab.evaluate(PICTURES), reverse=True)).items():
            svg = (path.parent / source).read_text()
            points = float(re.search(r'width="([\d.]+)pt"', svg)[1])
            sizes = [100 * float(size) for size in re.findall(r"scale\((0\.\d+) -0\.\d+\)", svg)]
            assert min(sizes) * pixels / points >= 9, source
