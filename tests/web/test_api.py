import json

import pytest
from fastapi.openapi.models import OpenAPI

from harqtail import Scenario, analyze
from harqtail._cli.main import main
from harqtail._scenario.schema import KEYS
from harqtail._scenario.toml import FILE_KEYS


def flags(keys):
    return [f"--{name.replace('_', '-')}={value}" for name, value in keys.items()]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"snr_db": 5, "max_violation": 1e-5, "method": "bound"},
        {"period_ms": "10/3", "tdd_pattern": "ddsu", "scs_khz": 30},
        {"arrival_probability": 1},
        {"method": "simulate", "packets": 20_000, "seed": 3, "snr_db": 4},
    ],
)
def test_dvp_returns_what_the_command_prints(client, capsys, keys):
    main(["dvp", "--json", *flags(keys)])
    reply = client.post("/api/dvp", json=keys)
    assert (reply.status_code, reply.text) == (200, capsys.readouterr().out)


@pytest.mark.parametrize("target", [1e-3, 1e-12])
@pytest.mark.parametrize("values", ["2:3", [2, 3]])
def test_plan_returns_what_the_command_prints(client, capsys, target, values):
    keys = {"max_violation": target, "minimize": "resource_blocks"}
    varied = ["--vary=max_attempts=2:3", "--vary=resource_blocks=6:12"]
    main(["plan", "--json", *flags(keys), *varied])
    vary = {"max_attempts": values, "resource_blocks": "6:12"}
    reply = client.post("/api/plan", json={**keys, "vary": vary})
    assert (reply.status_code, reply.text) == (200, capsys.readouterr().out)
    assert reply.json()["feasible"] == (target == 1e-3)


def test_the_scenario_of_an_answer_can_be_posted_again(client):
    first = client.post("/api/dvp", json={"five_qi": 82, "rate_per_s": 100}).json()
    assert client.post("/api/dvp", json=first["scenario"]).json() == first


@pytest.mark.parametrize(
    ("command", "keys", "key"),
    [
        ("dvp", {"snr_db": "loud"}, "snr_db"),
        ("dvp", {"period_ms": "2", "rate_per_s": "5"}, "rate_per_s"),
        ("dvp", {"method": "bound", "tdd_pattern": "DDSU", "period_ms": "20"}, "tdd_pattern"),
        ("dvp", {"method": "guess"}, "method"),
        ("dvp", {"packets": "10", "precision": "0.1"}, "precision"),
        ("plan", {}, "max_violation"),
        ("plan", {"max_violation": "1e-3", "minimize": "joy"}, "minimize"),
    ],
)
def test_bad_input_gets_the_commands_message(client, capsys, command, keys, key):
    assert main([command, *flags(keys)]) == 2
    message = capsys.readouterr().err.strip().removeprefix("Error: ")
    reply = client.post(f"/api/{command}", json=keys)
    assert (reply.status_code, reply.json()) == (422, {"detail": message, "key": key})


@pytest.mark.parametrize("route", ["/api/dvp", "/api/plan"])
@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b"", 400, "not valid JSON"),
        (b"{snr_db: 5}", 400, "not valid JSON"),
        (b'{"scheme": "\xff"}', 400, "not valid JSON"),
        pytest.param(b"[" * 50_000, 400, "not valid JSON", id="unclosed"),
        pytest.param(b'{"seed": ' + b"9" * 9000 + b"}", 400, "not valid JSON", id="digits"),
        pytest.param(b'{"vary": ' + b"[" * 600 + b"]" * 600 + b"}", 422, "nested", id="nested"),
        pytest.param(b" " * 200_000, 413, "100,000 bytes", id="huge"),
        (b"[1]", 422, "one JSON object"),
        (b"null", 422, "one JSON object"),
        (b'{"snr_db": NaN}', 422, "snr_db = nan is not allowed"),
        (b'{"snr_db": 1e999}', 422, "snr_db = inf is not allowed"),
        (b'{"snr_db": {"a": 1}}', 422, "is not allowed"),
        (b'{"snr_db": 1, "snr_db": 2}', 422, "given twice"),
        (b'{"snr": 1}', 422, "Did you mean 'snr_db'?"),
        (b'{"\\ud800": 1}', 422, "Unknown key"),
        (b'{"progress": 1}', 422, "Unknown key"),
        (b'{"cluster": "anywhere"}', 422, "cannot name a cluster"),
        (b'{"time_limit_s": 61}', 422, "at most 60"),
        (b'{"packets": 1e12}', 422, "at most 1,000,000,000"),
    ],
)
def test_a_bad_body_is_refused(client, route, body, status, words):
    reply = client.post(route, content=body)
    assert reply.status_code == status
    assert words in reply.json()["detail"]


def test_a_chunked_body_is_read_and_capped(client):
    assert client.post("/api/dvp", content=iter([b'{"snr_', b'db": 7}'])).status_code == 200
    assert client.post("/api/dvp", content=iter([b" " * 60_000] * 2)).status_code == 413


@pytest.mark.parametrize(
    "question",
    [
        {"vary": 5},
        {"vary": [1, {}]},
        {"vary": {"mcs": [[1]]}},
        {"vary": {"cluster": "a"}},
        {"vary": {"snr_db": "0:20:1e-9"}},
        {"minimize": {"a": 1}},
        {"minimize": "snr_db", "maximize": "arrival_rate"},
        {"search_limit_s": 1000},
    ],
)
def test_an_ill_posed_plan_is_refused(client, question):
    assert client.post("/api/plan", json={"max_violation": 1e-3, **question}).status_code == 422


@pytest.mark.parametrize("key", FILE_KEYS)
def test_no_request_can_name_a_file(client, tmp_path, key):
    path = tmp_path / "private.csv"
    path.write_text("time_ms\n0\n10\n20\n")
    named, target = {key: str(path)}, {"max_violation": 0.1}
    toml = f"{key} = {json.dumps(str(path))}".encode()
    replies = [
        client.post("/api/dvp", json=named),
        client.post("/page/answer", json={"given": named}),
        client.post("/page/answer", json={"changes": named}),
        client.post("/page/answer", json={"given": named, "changes": {key: None}}),
        client.post("/page/import", params={"name": "a.toml", "size": len(toml)}, content=toml),
        *(
            client.post(route, json=target | body)
            for route in ("/api/plan", "/page/plan")
            for body in (named, {"vary": named}, {"vary": [key]}, {"vary": key})
        ),
    ]
    for reply in replies:
        assert (reply.status_code, reply.json()["key"]) == (422, key)
        assert "cannot name a file" in reply.json()["detail"]


@pytest.mark.parametrize("route", ["/api/dvp", "/api/plan"])
def test_openapi_describes_the_public_routes_truly(client, route):
    document = client.get("/openapi.json").json()
    OpenAPI.model_validate(document)
    assert list(document["paths"]) == ["/api/dvp", "/api/plan"]
    operation = document["paths"][route]["post"]
    asked = operation["requestBody"]["content"]["application/json"]
    assert KEYS.keys() - asked["schema"]["properties"].keys() == set(FILE_KEYS)
    assert asked["schema"]["properties"]["resource_blocks"]["maximum"] == 275
    promised = operation["responses"]["200"]["content"]["application/json"]["schema"]
    assert set(promised["required"]) <= client.post(route, json=asked["example"]).json().keys()


def test_the_documentation_pages_that_need_a_cdn_are_off(client):
    assert {client.get(path).status_code for path in ("/docs", "/redoc")} == {404}


def test_a_cells_tables_can_be_posted(client):
    keys = {"bandwidth_mhz": 20, "uplink": {"snr_db": 20}, "flow": [{"name": "agv", "devices": 3}]}
    answer = client.post("/api/dvp", json={**keys, "agv.period_ms": 10, "packets": 2000}).json()
    cell = Scenario(**keys).replace(**{"agv.period_ms": 10})
    assert answer == analyze(cell, packets=2000).to_dict()


@pytest.mark.parametrize(
    "keys",
    [
        {"uplink": {"arrival_trace": "trace.csv"}},
        {"uplink.arrival_trace": "trace.csv"},
        {"flow": [{"name": "a", "arrival_trace": "trace.csv"}]},
        {"flow": '[{"name": "a", "arrival_trace": "trace.csv"}]'},
    ],
)
def test_a_table_cannot_name_a_file(client, keys):
    reply = client.post("/api/dvp", json={"bandwidth_mhz": 20, **keys})
    assert reply.status_code == 422
    assert "cannot name a file" in reply.json()["detail"]


def test_a_plan_cannot_vary_a_tables_file(client):
    keys = {"bandwidth_mhz": 20, "max_violation": 0.1, "maximize": "devices"}
    reply = client.post("/api/plan", json={**keys, "vary": {"uplink.arrival_trace": ["t.csv"]}})
    assert (reply.status_code, reply.json()["key"]) == (422, "arrival_trace")
