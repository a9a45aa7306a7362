"""How soon the default link's answer follows a slider: from the server, and drawn in a browser.

The target is a time that people feel, so the peer in the detail is only the library call itself.
"""

import statistics
import time
from collections.abc import Callable, Iterator

import httpx

from benchmarks.harness import Row, seconds
from harqtail import Scenario, analyze
from tests.served import CHROMIUM, chromium, serving

_SNRS_DB = [5 + step / 2 for step in range(41)]

# Milliseconds from a slider's step until its figure is there, and until its curve is drawn too.
_STEP = """async () => {
    const slider = document.getElementById("slider-snr_db");
    const curve = document.getElementById("curve");
    const drawn = new Promise((done) => curve.once("plotly_react", done));
    const answered = new Promise((done) =>
        new MutationObserver((_, watch) => done(watch.disconnect()))
            .observe(document.getElementById("dvp"), {childList: true}));
    const start = performance.now();
    slider.stepUp();
    slider.dispatchEvent(new Event("input"));
    await answered;
    const figure = performance.now() - start;
    await drawn;
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    return [figure, performance.now() - start];
}"""


def _times_ms(work: Callable[[float], object]) -> list[float]:
    return [1e3 * seconds(lambda snr=snr: work(snr), repeats=1) for snr in _SNRS_DB]


def _row(name: str, times_ms: list[float], library_ms: float) -> Row:
    detail = (
        f"slowest of {len(times_ms)}: {max(times_ms):.0f} ms; analyze alone {library_ms:.1f} ms"
    )
    return Row(f"{name}, median ms", statistics.median(times_ms), detail, at_most=100)


def run() -> Iterator[Row]:
    library_ms = statistics.median(_times_ms(lambda snr: analyze(Scenario(snr_db=snr)).dvp))
    with serving() as (url, _), httpx.Client(base_url=url, timeout=150, trust_env=False) as client:

        def ask(snr_db: float) -> None:
            client.post("/api/dvp", json={"snr_db": snr_db}).raise_for_status()

        ask(4.9)
        time.sleep(5)  # the other workers are still starting
        yield _row("POST /api/dvp", _times_ms(ask), library_ms)
        endless = {"changes": {"method": "simulate", "packets": 10**9}}
        with client.stream("POST", "/page/answer", json=endless) as heavy:
            lines = heavy.iter_lines()
            next(line for line in lines if "progress" in line)
            yield _row("POST /api/dvp beside a simulation", _times_ms(ask), library_ms)
        if CHROMIUM:
            with chromium() as browser:
                page = browser.new_page(viewport={"width": 1440, "height": 1000})
                page.goto(f"{url}#?snr_db=5")
                page.wait_for_selector(".legendtext")
                steps = [page.evaluate(_STEP) for _ in _SNRS_DB]
            yield _row("slider step to new figure", [step[0] for step in steps], library_ms)
            yield _row("slider step to redrawn page", [step[1] for step in steps], library_ms)
