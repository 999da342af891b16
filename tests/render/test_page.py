"""The HTML report in headless Chromium."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import SAMPLES, gaussians, noisy, write_run

NAME = "</script><script>window.ran=1</script><img src=x onerror='window.ran=1'>{{style}}"
FLAGS = [
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--enable-unsafe-swiftshader",
]


@pytest.fixture
def page():
    browser_path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser_path:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=browser_path, args=FLAGS)
        yield browser.new_page(viewport={"width": 1300, "height": 2000})
        browser.close()


def drag(page, selector, start, end):
    box = page.locator(selector).bounding_box()
    page.mouse.move(box["x"] + start[0], box["y"] + start[1])
    page.evaluate("new Promise(requestAnimationFrame)")
    page.mouse.down()
    page.mouse.move(box["x"] + end[0], box["y"] + end[1], steps=3)
    # The camera follows the mouse frame by frame, and software rendering draws few.
    for _ in range(3):
        page.evaluate("new Promise(requestAnimationFrame)")
    page.mouse.up()


def test_every_control_works_offline_and_names_stay_text(gcxgc, page):
    gcxgc("annotate", SAMPLES / "fuel_b.h5", "--blob", 1, "--name", NAME, "-o", "<b>.h5")
    table = gcxgc(
        "compare", SAMPLES / "fuel_a.h5", "<b>.h5", "--html", "c.html", "--mask", "window=29:32"
    )
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on(
        "request",
        lambda request: (
            request.url.startswith(("file:", "data:", "blob:")) or problems.append(request.url)
        ),
    )
    page.goto(Path("c.html").absolute().as_uri())
    page.wait_for_selector("#surface[data-showing='maximum colorized-fuzzy'] canvas")

    def cell(column):
        return page.locator("tbody tr").first.locator("td").nth(list(table.rows[0]).index(column))

    expect(page.locator("h1")).to_have_text("<b> against fuel_a")
    expect(page.locator("#summary")).to_contain_text(f"{len(table.rows)} matched")
    expect(cell("CompoundName")).to_have_text(NAME)

    cell("Status").click()
    outline = page.evaluate("document.getElementById('image').data[1].x.filter(x => x !== null)")
    assert min(outline) < table.numbers("PeakI_Analyzed")[0] < max(outline) < min(outline) + 1
    page.click("#clear")
    assert page.evaluate("document.getElementById('image').data[1].x") == []

    for extreme in (np.min, np.max):
        page.get_by_role("columnheader", name="Volume_Diff").click()
        assert float(cell("Volume_Diff").inner_text()) == pytest.approx(
            extreme(table.numbers("Volume_Diff")), rel=1e-5
        )

    drag(page, "#image", (300, 100), (500, 300))
    before = page.evaluate("document.getElementById('image').data[0].source")
    page.select_option("#method", "difference")
    assert page.evaluate("document.getElementById('image').data[0].source") != before
    left, right = page.evaluate("document.getElementById('image').layout.xaxis.range")
    assert 2 < right - left < 10
    page.click("#flicker")
    for run in ("Reference run", "Analyzed run"):
        page.wait_for_function(f"document.getElementById('showing').textContent.includes('{run}')")
    page.click("#flicker")
    expect(page.locator("#showing")).to_contain_text("Grayscale")

    page.select_option("#elevation", "difference")
    page.select_option("#colouring", "ratio")
    page.wait_for_selector("#surface[data-showing='difference ratio']")
    x, z = (
        np.array(page.evaluate(f"document.getElementById('surface').data[0].{axis}"))
        for axis in "xz"
    )
    assert z.min() < -100 < 100 < z.max()
    assert not z[x > 29.2].any()

    def rotates():
        camera = "document.getElementById('surface')._fullLayout.scene._scene.getCamera().eye.x"
        before = page.evaluate(camera)
        drag(page, "#surface", (600, 300), (750, 330))
        return abs(page.evaluate(camera) - before) > 0.05

    # Under software rendering, a single quick drag is now and then lost.
    assert any(rotates() for _ in range(8))
    assert (page.evaluate("window.ran"), problems) == (None, [])


def test_a_page_of_million_sample_runs_is_under_15_mb(gcxgc):
    rng = np.random.default_rng(0)
    image = gaussians((1000, 1000), rng.uniform((5, 0, 10), (995, 1000, 500), (3000, 3)))
    for seed in (1, 2):
        write_run(f"{seed}.h5", noisy(image, seed))
    assert gcxgc("compare", "1.h5", "2.h5", "--columns", "all", "--html", "c.html").status == 0
    assert Path("c.html").stat().st_size < 15e6


def test_the_page_has_no_way_to_send_the_sample_and_shows_the_fuzzy_ratio(gcxgc, page):
    gcxgc("compare", SAMPLES / "fuel_a.h5", SAMPLES / "fuel_b.h5", "--html", "c.html")
    page.goto(Path("c.html").absolute().as_uri())
    page.select_option("#elevation", "fuzzy ratio")
    page.select_option("#colouring", "fuzzy-ratio")
    page.wait_for_selector("#surface[data-showing='fuzzy ratio fuzzy-ratio'] canvas")
    titles = page.eval_on_selector_all(".modebar-btn", "all => all.map(b => b.dataset.title)")
    assert "Zoom" in titles
    assert not [title for title in titles if "share" in title.lower()]
    # Reading data that the page itself holds counts as a connection too.
    assert page.evaluate("fetch('data:,x').then(() => 'allowed', () => 'refused')") == "refused"
