"""The page in a real browser. Every figure is checked against the library."""

import csv
import json
import re
from pathlib import Path
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from harqtail import Scenario, analyze
from harqtail._importers.files import import_files
from harqtail._studies.plan import plan

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[2] / "examples"
CONFIG, LOG = EXAMPLES / "data" / "gnb.conf", EXAMPLES / "data" / "nrMAC_stats.log"
MARKUP = '<img src=x id="planted">'


def visit(page, url, **keys):
    page.goto(f"{url}#?{urlencode(keys)}")


def enter(page, name, text):
    page.fill(f"#key-{name}", text)
    page.press(f"#key-{name}", "Enter")


def assert_shows(page, scenario):
    shown = float(page.locator("#answer:not(.stale) #dvp").inner_text(timeout=150_000).split()[-1])
    assert shown == pytest.approx(analyze(scenario).dvp, rel=1e-4, abs=0)


def saved(page, label):
    with page.expect_download() as download:
        page.get_by_role("button", name=label).click()
    return Path(download.value.path())


def test_the_answer_follows_a_slider_by_keyboard_and_by_mouse(page, url):
    page.goto(url)
    assert_shows(page, Scenario())
    slider = page.get_by_role("slider", name="snr_db")
    for _ in range(4):
        slider.press("ArrowRight")
    assert_shows(page, Scenario(snr_db=12))
    expect(page.locator("#kind")).to_have_text("exact")
    box = slider.bounding_box()
    slider.hover()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], box["y"], steps=20)
    page.mouse.up()
    assert_shows(page, Scenario(snr_db=30))
    expect(page).to_have_url(f"{url}#?snr_db=30")


def test_a_shared_address_brings_back_the_scenario(page, url):
    page.goto(url)
    page.select_option("#preset", "factory")
    enter(page, "snr_db", "5")
    link = Scenario.load(EXAMPLES / "factory.toml").replace(snr_db=5)
    assert_shows(page, link)
    expect(page).to_have_url(re.compile("snr_db=5&"))
    page.reload()
    assert_shows(page, link)
    expect(page.locator("#key-tdd_pattern")).to_have_value("DDSU")
    expect(page.locator("#verdict")).to_have_attribute("data-verdict", analyze(link).verdict)


def test_a_key_displaces_its_rivals(page, url):
    visit(page, url, period_ms=4, offset_ms=0.5)
    assert_shows(page, Scenario(period_ms=4, offset_ms=0.5))
    enter(page, "rate_per_s", "100")
    assert_shows(page, Scenario(rate_per_s=100))
    expect(page.locator("#key-period_ms")).to_have_value("")
    expect(page.locator("#toast")).to_contain_text("period_ms, offset_ms")
    page.get_by_role("button", name="Unset rate_per_s").click()
    assert_shows(page, Scenario())


def test_an_error_appears_beside_its_field_until_it_is_mended(page, url):
    visit(page, url, rician_k_db=3)
    error = page.locator("#key-rician_k_db-error")
    expect(error).to_be_visible()
    expect(error).to_contain_text('needs fading = "rician"')
    expect(page.locator("#dvp")).to_have_text("–")
    page.select_option("#key-fading", "rician")
    assert_shows(page, Scenario(fading="rician", rician_k_db=3))
    expect(error).to_be_hidden()


def test_a_log_joins_the_scenario_and_a_configuration_replaces_it(page, url):
    visit(page, url, deadline_ms=12)
    assert_shows(page, Scenario(deadline_ms=12))
    page.set_input_files("#files", LOG)
    expect(page.locator("#origin")).to_contain_text("Error counts added from nrMAC_stats.log")
    assert_shows(page, import_files(LOG, deadline_ms=12).scenario)
    expect(page.locator("#qualifier")).to_contain_text("95% upper limit")
    dragged = page.evaluate_handle(
        "text => { const d = new DataTransfer(); d.items.add(new File([text], 'g')); return d; }",
        CONFIG.read_text(),
    )
    page.dispatch_event("main", "drop", {"dataTransfer": dragged})
    expect(page.locator("#origin")).to_contain_text("PLACEHOLDER")
    enter(page, "deadline_ms", "12")
    dvp = analyze(import_files(CONFIG, deadline_ms=12).scenario).dvp
    expect(page.locator("#answer:not(.stale) #dvp")).to_have_text(f"≈ {dvp:.3g}")


def test_a_plan_is_run_and_applied(page, url):
    visit(page, url, max_violation=1e-4)
    page.select_option("#goal", label="Lowest SNR")
    page.fill("#ranges", "snr_db = 5:20  scheme=ir, chase")
    page.get_by_role("button", name="Plan", exact=True).click()
    vary = {"snr_db": "5:20", "scheme": "ir,chase"}
    found = plan(Scenario(max_violation=1e-4), minimize="snr_db", vary=vary)
    expect(page.locator(".outcome")).to_have_text(found.summary().splitlines()[0])
    page.get_by_role("button", name="Apply best").click()
    assert_shows(page, found.best.scenario)
    enter(page, "packet_bytes", "50")
    expect(page.locator("#plan-result")).to_be_empty()


def test_a_simulation_shows_progress_and_a_newer_request_cancels_it(page, url):
    visit(page, url, method="simulate", packets=10**9)
    expect(page.locator("#working")).to_contain_text("% done")
    page.locator("summary", has_text="Method").click()
    with page.expect_event("requestfailed"):
        enter(page, "packets", "50000")
    expect(page.locator("#kind")).to_have_text("estimate")
    bounds = re.findall(r"\S+e-\d+", page.inner_text("#qualifier"))
    result = analyze(Scenario(), "simulate", packets=50_000)
    assert tuple(map(float, bounds)) == pytest.approx(result.interval, rel=0.01, abs=0)
    enter(page, "packets", "1e9")
    page.get_by_role("button", name="Stop").click()
    expect(page.locator("#problem")).to_contain_text("Stopped")


def test_pins_and_downloads(page, url):
    visit(page, url, max_violation=1e-5)
    page.get_by_role("button", name="Pin curve").click()
    enter(page, "resource_blocks", "15")
    link = Scenario(max_violation=1e-5, resource_blocks=15)
    assert_shows(page, link)
    expect(page.locator(".legendtext")).to_have_text(
        [
            "resource_blocks = 15 (exact)",
            "the paper's upper bound",
            "pinned: resource_blocks = 10 (exact)",
            "deadline 8.5 ms",
            "target 1e-5",
        ]
    )
    assert Scenario.load(saved(page, "Save TOML")).given == link.given
    rows = csv.DictReader(saved(page, "Save CSV").read_text().splitlines())
    points = [(float(row["delay_ms"]), float(row["violation"])) for row in rows]
    assert points == list(zip(*analyze(link).curve, strict=True))
    assert saved(page, "Save PNG").read_bytes().startswith(b"\x89PNG")


def test_users_text_stays_text(page, url):
    visit(page, url, **{MARKUP: MARKUP})
    expect(page.locator("#problem")).to_contain_text(MARKUP)
    enter(page, "tdd_pattern", MARKUP)
    expect(page.locator("#key-tdd_pattern-error")).to_contain_text(MARKUP)
    file = {"name": MARKUP, "mimeType": "text/plain", "buffer": LOG.read_bytes()}
    page.set_input_files("#files", file)
    expect(page.locator("#origin")).to_contain_text(MARKUP)
    assert page.locator("#planted").count() == 0


def test_the_page_fits_a_phone(page, url):
    page.set_viewport_size({"width": 360, "height": 740})
    visit(page, url, max_violation=1e-3)
    page.get_by_role("button", name="Plan", exact=True).click()
    page.wait_for_selector("#plan-result table", timeout=150_000)
    page.wait_for_selector(".legendtext")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.get_by_role("slider", name="rate_per_s").focus()
    expect(page.locator("#dvp")).to_be_in_viewport()


def test_a_cell_shows_its_flows_as_text(page, url):
    flows = json.dumps([{"name": MARKUP, "deadline_ms": 3}, {"name": "other", "deadline_ms": 7}])
    visit(page, url, bandwidth_mhz=20, period_ms=10, flow=flows)
    expect(page.locator("#answer:not(.stale)")).to_contain_text(MARKUP)
    assert page.locator("#planted").count() == 0
    enter(page, "snr_db", "12")
    expect(page).to_have_url(re.compile("snr_db=12"))
    expect(page.locator("main")).to_contain_text("[other]")
