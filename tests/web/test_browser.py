"""The page in a real browser. Every figure is checked against the library."""

import csv
import json
import re
from pathlib import Path
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from harqtail import Scenario, analyze, compare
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
    assert shown == float(f"{analyze(scenario).dvp:.3g}")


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
    expect(page.locator("#kind")).to_have_text("exact for this model")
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
    page.locator("#key-devices").focus()
    expect(page.locator("#curve")).to_be_in_viewport(ratio=1)
    expect(page.locator("#key-devices")).to_be_in_viewport(ratio=1)


def test_a_cell_shows_its_flows_as_text(page, url):
    flows = json.dumps([{"name": MARKUP, "deadline_ms": 3}, {"name": "other", "deadline_ms": 7}])
    visit(page, url, bandwidth_mhz=20, period_ms=10, flow=flows)
    expect(page.locator("#answer:not(.stale)")).to_contain_text(MARKUP)
    assert page.locator("#planted").count() == 0
    enter(page, "snr_db", "12")
    expect(page).to_have_url(re.compile("snr_db=12"))
    expect(page.locator("main")).to_contain_text("[other]")


def test_the_page_opens_on_questions_that_are_a_few_keys_away(page, url):
    page.goto(url)
    expect(page.get_by_role("heading", name="What do you want to know?")).to_be_in_viewport()
    expect(page.locator("label[for=key-five_qi]")).to_be_visible()
    for key in [*["Tab"] * 5, "Enter", "Enter"]:
        page.keyboard.press(key)
    found = plan(Scenario.load(EXAMPLES / "factory.toml"))
    expect(page.locator(".outcome")).to_have_text(found.summary().splitlines()[0])


def test_a_frame_that_the_default_traffic_overloads_offers_a_way_out(page, url):
    page.goto(url)
    enter(page, "tdd_pattern", "DDDSU")
    expect(page.locator("#dvp")).to_have_text("Overloaded")
    page.get_by_role("button", name="Send one every 20 ms").click()
    assert_shows(page, Scenario(tdd_pattern="DDDSU", period_ms=20))


def test_flows_are_edited_in_a_table_and_planned(page, url):
    keys = {"bandwidth_mhz": 5, "period_ms": 5, "error_rates": 0.1, "mcs": 5, "max_violation": 0.1}
    visit(page, url, **keys, packets=20_000)
    page.get_by_role("button", name="Add a flow").click()
    for label, text in (("Name", "a b"), ("Devices", "3"), ("More keys", "header_bytes=8")):
        page.get_by_label(f"{label} of flow 1").fill(text)
        page.keyboard.press("Enter")
    page.fill("#table-uplink", "max_attempts=3")
    page.keyboard.press("Enter")
    flow = [{"name": "a b", "devices": 3, "header_bytes": 8}]
    cell = Scenario(**keys, flow=flow, uplink={"max_attempts": 3})
    dvp = analyze(cell, packets=20_000).dvp
    expect(page.locator("#flows .verdict")).to_have_text(f"≈ {dvp:.3g}, met")
    expect(page.locator("#grid .sent").first).to_have_attribute("title", re.compile("^a b, device"))
    assert Scenario.load(saved(page, "Save TOML")) == cell
    page.get_by_role("button", name="How many devices fit?").click()
    page.keyboard.press("Enter")
    found = plan(cell, maximize="a b.devices", packets=20_000)
    expect(page.locator(".outcome")).to_have_text(found.summary().splitlines()[0])
    expect(page.locator("#plan-result .legendtext").last).to_have_text("target")
    page.get_by_role("button", name="Remove flow 1").click()
    expect(page).not_to_have_url(re.compile("flow="))


def test_a_configuration_is_tuned_and_its_overlay_saved(page, url, tmp_path):
    page.goto(url)
    config = EXAMPLES / "data" / "gnb.yml"
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Import its configuration").click()
    chooser.value.set_files(config)
    expect(page.locator("#key-direction")).to_have_value("round-trip")
    page.locator("#working").get_by_text("Refining").wait_for()
    page.locator("#working button").click()
    expect(page.locator("#dvp")).to_contain_text("e-")
    page.fill("#keep", "tdd_pattern, max_proc_delay min_k2 bler_target")
    page.keyboard.press("Enter")
    expect(page.locator("#tune-result")).to_contain_text("wait for a request")
    overlay = saved(page, "Save better.yml").rename(tmp_path / "better.yml")
    tuned = import_files([config, overlay], direction="round-trip").scenario
    assert tuned.sr_period_ms < 20
    page.get_by_role("button", name="Apply the changes").click()
    applied = re.compile(rf"sr_period_ms={tuned.sr_period_ms:g}\b")
    expect(page.locator("#table-uplink")).to_have_value(applied)


def test_uploaded_delays_and_traces_are_compared(page, url):
    page.goto(url)
    page.get_by_role("button", name="Does it match my measurement?").click()
    page.set_input_files("#trace", EXAMPLES / "data" / "arrivals.csv")
    expect(page.locator("#compare-result")).to_contain_text("With the trace, the DVP at 16 ms")
    page.set_input_files("#trace", [])
    delays = EXAMPLES / "data" / "delays.csv"
    page.set_input_files("#delays", delays)
    found = compare(Scenario.load(EXAMPLES / "measured.toml"), delays)
    expect(page.locator("#compare-result .outcome")).to_have_text(found.findings[0])
    for role in ("#delays", "#trace"):
        page.set_input_files(role, {"name": MARKUP, "mimeType": "text/plain", "buffer": b"\0\1"})
        page.get_by_role("button", name="Compare", exact=True).click()
        expect(page.locator("#compare-result .error")).to_contain_text("planted")
        expect(page.locator("#compare-result .error")).not_to_contain_text("harqtail-")
    assert page.locator("#planted").count() == 0
