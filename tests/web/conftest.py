import httpx
import pytest
from served import CHROMIUM, chromium, serving

PATIENCE_S = 150  # the first answers may wait for the compiler


@pytest.fixture(scope="session")
def url():
    with serving("--allow-host", "Lab.Example") as (address, _):
        yield address


@pytest.fixture
def client(url):
    with httpx.Client(base_url=url, timeout=PATIENCE_S, trust_env=False) as client:
        yield client


@pytest.fixture(scope="module")
def window():
    """A browser window. It is closed with its module, since Playwright occupies the event loop."""
    if CHROMIUM is None:
        pytest.skip("the page's tests need chromium on PATH")
    from playwright.sync_api import expect

    expect.set_options(timeout=1000 * PATIENCE_S)
    with chromium() as browser:
        yield browser.new_context(viewport={"width": 1400, "height": 900})


@pytest.fixture
def page(window, url):
    """A tab that may raise no error, break no policy and ask no other server."""
    page, faults = window.new_page(), []
    page.on("pageerror", faults.append)
    page.on("console", lambda line: "Content Security" in line.text and faults.append(line.text))
    own = (url, "blob:", "data:")
    page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
    yield page
    page.close()
    assert not faults
