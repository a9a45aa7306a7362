import socket
import time
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from harqtail._web.guard import Hosts
from harqtail._web.limits import OPEN_REQUESTS


@pytest.mark.parametrize(
    ("host", "on_loopback", "on_network"),
    [
        ("localhost:8050", True, True),
        ("127.0.0.1", True, True),
        ("[::1]:80", True, True),
        ("LAB.example:1", True, True),
        ("192.0.2.7:8050", False, True),
        ("other.example", False, False),
        ("localhost.other.example", False, False),
        ("other.example@localhost", False, False),
        ("[", False, False),
        ("", False, False),
    ],
)
def test_hosts(host, on_loopback, on_network):
    assert (host in Hosts(False, ["lab.example"])) == on_loopback
    assert (host in Hosts(True, ["lab.example"])) == on_network


@pytest.mark.parametrize(("host", "status"), [("other.example", 400), ("lab.example:80", 200)])
def test_the_host_header_is_checked(client, host, status):
    assert client.get("/", headers={"Host": host}).status_code == status
    assert client.post("/api/dvp", json={}, headers={"Host": host}).status_code == status


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_other_sites_may_link_but_not_post(client, headers):
    assert client.post("/api/dvp", json={}, headers=headers).status_code == 403
    assert client.get("/", headers=headers).status_code == 200


@pytest.mark.parametrize("path", ["/", "/page/plotly.js", "/nothing"])
def test_every_answer_has_a_strict_policy(client, path):
    policy = client.get(path).headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize("path", ["%2e%2e/page.py", "..%2fpage.py", "%00", "js", "x" * 300])
def test_only_the_pages_own_files_are_served(client, path):
    assert 400 <= client.get(f"/page/static/{path}").status_code < 500


def status_soon(client, status):
    for _ in range(200):
        if client.post("/api/dvp", json={}).status_code == status:
            return True
        time.sleep(0.05)
    return False


def test_open_requests_are_capped_and_freed_when_clients_leave(client, url):
    with ExitStack() as stack:
        for _ in range(OPEN_REQUESTS):
            own = stack.enter_context(socket.create_connection(("127.0.0.1", urlsplit(url).port)))
            own.sendall(b"POST /api/dvp HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n")
        assert status_soon(client, 429)
        assert client.get("/").status_code == 200
    assert status_soon(client, 200)
