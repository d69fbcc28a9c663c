import asyncio
import socket

import pytest

from burnlab.cli.lab.guards import LocalOnly, offline, screened
from burnlab.cli.lab.server import listen


def test_offline_stops_a_connection_and_a_look_up():
    with listen(0) as listener:
        address = listener.getsockname()
        with offline(), socket.socket() as client:
            with pytest.raises(PermissionError):
                client.connect(address)
            with pytest.raises(PermissionError):
                socket.getaddrinfo(*address)
        socket.create_connection(address).close()


@pytest.mark.parametrize(
    ("kind", "host", "origin", "passed"),
    [
        ("http", "127.0.0.1:81", None, True),
        ("http", "localhost:81", "http://localhost:81", True),
        ("websocket", "127.0.0.1:81", "http://127.0.0.1:81", True),
        ("http", "other.invalid:81", None, False),
        ("http", "127.0.0.1.other.invalid:81", None, False),
        ("http", None, None, False),
        ("http", "127.0.0.1:81", "null", False),
        ("websocket", "other.invalid:81", "http://other.invalid:81", False),
        ("websocket", "127.0.0.1:81", "http://127.0.0.1:82", False),
        ("websocket", "127.0.0.1:81", None, False),
    ],
)
def test_only_the_pages_own_requests_pass(kind, host, origin, passed):
    sent = []

    async def send(event):
        sent.append(event)

    async def app(scope, receive, send):
        await send({"type": "http.response.start", "status": 200})

    headers = [(name, x.encode()) for name, x in ((b"host", host), (b"origin", origin)) if x]
    asyncio.run(LocalOnly(app, 81)({"type": kind, "headers": headers}, None, send))
    if passed:
        assert b"default-src 'self'" in dict(sent[0]["headers"])[b"content-security-policy"]
    else:
        assert sent[0].get("status") == 403 or sent[0]["type"] == "websocket.close"


WIDGETS = {
    "slider": type("Slider", (), {"min": 0, "max": 7})(),
    "select": type("Select", (), {"items": ["vcg"]})(),
    "text": type("Html", (), {})(),
}


def heard(target, data, kind="comm_msg"):
    content = {"comm_id": target, "target_name": target, "data": data}
    message = screened({"header": {"msg_type": kind}, "content": content}, WIDGETS)
    return message and message["content"]["data"]


def update(**state):
    return {"method": "update", "state": state}


def event(**content):
    return {"method": "custom", "content": content}


def test_a_gesture_is_heard():
    gestures = {"slider": update(v_model=7), "select": update(v_model="vcg")}
    for target, data in (gestures | {"text": event(event="click", data={})}).items():
        assert heard(target, data) == data


@pytest.mark.parametrize(
    ("target", "data"),
    [
        ("slider", update(v_model=8)),
        ("slider", update(v_model=1.5)),
        ("slider", update(v_model=True)),
        ("slider", update(max=99)),
        ("slider", update(v_model=1, max=99)),
        ("select", update(v_model="mine.py:auction")),
        ("select", update(items=["mine.py:auction"])),
        ("text", update(v_model=1)),
        ("text", event(create_widget=["mine", "Widget"], props={})),
        ("text", event(event="click", update_ref={"functionRef": "close"})),
    ],
    ids=str,
)
def test_anything_else_only_has_the_browser_put_right(target, data):
    assert heard(target, data) == {"method": "request_state"}


def test_the_browser_opens_no_widget_and_names_no_path():
    assert heard("jupyter.widget", {"state": {}}, "comm_open") is None
    assert heard("control", {"code": "1"}, "execute_request") is None
    assert heard("control", {"method": "reload"}) is None
    run = {"method": "run", "args": {"path": "/mine.py", "appName": "mine"}}
    assert heard("control", run)["args"] == {"path": "/", "dark": False}
    assert [screened(junk, WIDGETS) for junk in (None, [], {"header": 1})] == [None] * 3
