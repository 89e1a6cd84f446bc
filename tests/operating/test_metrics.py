"""`metrics` in a config."""

import asyncio
import re
import socket
import sys
from http.client import HTTPConnection
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families

from member_sdk import InvalidConfig, InvalidRequest, OboeReporter
from member_sdk.cli.serve import _Served
from member_sdk.client.metric_families import METRICS
from member_sdk.sandbox import OboeSandbox
from tests.journal.postgres_server import free_port
from tests.operating.conftest import ERSTE, while_frozen
from tests.sharing.conftest import until

VIENNA = "ceeseg-MEMBER01-CEESEG"


@pytest.fixture
def port(vienna):
    vienna.configure(metrics=f"127.0.0.1:{(port := free_port())}")
    return port


def fetch(port, path, method="GET"):
    connection = HTTPConnection("127.0.0.1", port, timeout=10)
    try:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


async def scrape(port, session=VIENNA):
    _, text = await asyncio.to_thread(fetch, port, "/metrics")
    samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
    return {
        (sample.name.removeprefix("member_sdk_"), *sorted(filter(None, sample.labels.values()))): sample.value
        for sample in samples
        if sample.labels.pop("session") == session
    }


async def test_the_owner_serves_its_figures_until_it_closes(vienna, port):
    limits = {"max_position": 100, "reference_prices": {ERSTE: "45.00"}}
    owner = await vienna.own(currency="EUR", limits=limits)
    dip = await vienna.attach("dip")
    owner.fills(consumer='a "name" \\ with} marks', start="now")
    await (await dip.buy(ERSTE, 50, "45.20")).done()
    await owner.buy(ERSTE, 30, "44.00")
    with pytest.raises(InvalidRequest):
        await dip.buy(ERSTE, 30, "44.00")
    await dip.halt()

    found = await scrape(port)

    expected = {
        ("up",): 1,
        ("halted",): 0,
        ("halted", "dip"): 1,
        ("open_orders",): 1,
        ("attached_clients", "dip"): 1,
        ("pnl", "EUR", "dip"): -10,
        ("limit_used", ERSTE, "max_position"): 80,
        ("limit", ERSTE, "max_position"): 100,
        ("refusals_total", "limits.max_position"): 1,
        ("consumer_lag", 'a "name" \\ with} marks', "fills"): 1,
        ("fills_total",): 1,
        ("messages_sent_total",): len(vienna.venue.received),
    }
    assert {key: found.get(key) for key in expected} == expected
    assert {name for name, *_ in found} == set(METRICS)
    await owner.close()
    with pytest.raises(ConnectionRefusedError):
        fetch(port, "/metrics")
    await owner.connect()
    assert (await scrape(port))["up",] == 1


async def test_the_health_check_covers_every_session_at_the_address(vienna, port, monkeypatch):
    monkeypatch.setattr("member_sdk.client.metrics.PATIENCE", 1)
    await vienna.own()
    async with OboeSandbox() as dublin, OboeReporter(dublin.config(metrics=f"127.0.0.1:{port}")) as oboe:
        status, body = await asyncio.to_thread(fetch, port, "/health")
        assert (status, body.count('"up"')) == (200, 2)
        await dublin.stop()
        await until(lambda: not oboe.connected)
        status, body = await asyncio.to_thread(fetch, port, "/health")
        assert (status, body.count('"up"'), body.count('"down"')) == (503, 1, 1)

    assert while_frozen(fetch, port, "/health") == (503, f'{{"{VIENNA}": "frozen"}}')
    assert (await asyncio.to_thread(fetch, port, "/health"))[0] == 200


async def test_nothing_else_is_served_and_bad_callers_hold_up_nobody(vienna, port):
    await vienna.own()

    with socket.create_connection(("127.0.0.1", port)), socket.create_connection(("127.0.0.1", port)) as garbled:
        garbled.sendall(b"\x00\xff not HTTP\r\n\r\n")
        assert (fetch(port, "/halt")[0], fetch(port, "/metrics", "POST")[0]) == (404, 501)
        assert (await scrape(port))["up",] == 1


async def test_a_served_session_that_has_stopped_shows_as_down(vienna, port):
    served = _Served("vienna", vienna.config(password="Wrong-Pw1"))
    await served.task
    try:
        assert await scrape(port) == {("up",): 0, ("frozen",): 0}
    finally:
        served.monitor.withdraw_metrics()


async def test_a_port_in_use_or_a_missing_extra_does_not_stop_trading(vienna, port, caplog, monkeypatch):
    with socket.create_server(("127.0.0.1", port)):
        async with await vienna.own() as owner:
            await owner.buy(ERSTE, 1, "44.00")
    monkeypatch.setitem(sys.modules, "prometheus_client", None)
    await (await vienna.own()).buy(ERSTE, 1, "44.00")

    assert (caplog.text.count("cannot serve metrics"), "member-sdk[metrics]" in caplog.text) == (2, True)


@pytest.mark.parametrize("address", ["9464", ":9464", "http://127.0.0.1:9464", "127.0.0.1:99999", 9464])
async def test_an_address_that_is_not_host_and_port_is_refused(vienna, address):
    with pytest.raises(InvalidConfig, match="metrics"):
        vienna.config(metrics=address)


def test_the_manual_lists_every_metric_and_its_rules_use_no_other():
    manual = (Path(__file__).parents[2] / "docs" / "operating.md").read_text("utf-8")

    assert [name for name in METRICS if f"`{name}`" not in manual] == []
    assert set(re.findall(r"member_sdk_(\w+)", manual)) <= set(METRICS)
