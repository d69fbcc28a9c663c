"""What keeps the page to this machine, and the browser to the page's own controls."""

import sys
from collections.abc import Awaitable, Callable, Iterator, Mapping, MutableMapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

HOST = "127.0.0.1"

_Event = MutableMapping[str, Any]
_Send = Callable[[_Event], Awaitable[None]]
_App = Callable[[_Event, Any, _Send], Awaitable[None]]

#: Python's audit events for reaching another socket, and for asking after a name or an address.
_OUTBOUND = frozenset(
    f"socket.{name}"
    for name in (
        "connect",
        "sendto",
        "sendmsg",
        "getaddrinfo",
        "gethostbyname",
        "gethostbyaddr",
        "getnameinfo",
    )
)
#: Vue compiles its templates in the browser, which takes the two "unsafe" sources.
_POLICY = (
    "default-src 'self' data: 'unsafe-inline' 'unsafe-eval'; connect-src 'self' ws://{host}; "
    "frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)
_HARMLESS = ("kernel_info_request", "comm_info_request", "comm_close", "shutdown_request")
_CONTROL_CHANNELS = ("solara.control", "jupyter.widget.control")


@contextmanager
def offline() -> Iterator[None]:
    """Within this block no Python code of this process can open a connection or look up a name."""
    active = True

    def refuse(event: str, arguments: tuple[Any, ...]) -> None:
        if not active or event not in _OUTBOUND:
            return
        reply = event == "socket.sendmsg" and arguments[1] is None  # it names no address
        # asyncio on Windows wakes itself through a pair of sockets, one connected to the other.
        if not reply and "socketpair" not in sys._getframe(1).f_code.co_name:
            raise PermissionError("burnlab lab opens no connections")

    sys.addaudithook(refuse)  # a hook cannot be removed, only disarmed
    try:
        yield
    finally:
        active = False


@dataclass(frozen=True)
class LocalOnly:
    """An ASGI application that passes on only the page's own requests.

    Any site can make a browser send a request to 127.0.0.1. Such a request has that site as its
    Origin or, if the site has pointed its own name at this machine, as its Host.
    """

    app: _App
    port: int

    async def __call__(self, scope: _Event, receive: Any, send: _Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        host = self._own_host(scope)
        if host is None and scope["type"] == "websocket":
            return await send({"type": "websocket.close", "code": 1008})
        if host is None:
            plain = [(b"content-type", b"text/plain")]
            await send({"type": "http.response.start", "status": 403, "headers": plain})
            text = f"burnlab lab answers only its own page, at http://{HOST}:{self.port}/\n"
            return await send({"type": "http.response.body", "body": text.encode()})
        policy = (b"content-security-policy", _POLICY.format(host=host).encode())

        async def with_policy(event: _Event) -> None:
            if event["type"] == "http.response.start":
                event["headers"] = [*event.get("headers", ()), policy]
            await send(event)

        return await self.app(scope, receive, with_policy)

    def _own_host(self, scope: _Event) -> str | None:
        hosts, origins = (
            [value.decode("latin-1") for key, value in scope["headers"] if key == name]
            for name in (b"host", b"origin")
        )
        port = "" if self.port == 80 else f":{self.port}"
        if hosts not in ([f"{HOST}{port}"], [f"localhost{port}"]):
            return None
        unstated = not origins and scope["type"] == "http"  # as when one follows a link
        return hosts[0] if unstated or origins == [f"http://{hosts[0]}"] else None


def screened(message: Any, widgets: Mapping[str, Any]) -> dict[str, Any] | None:
    """A message from the browser, as far as the page's controls could have sent it.

    Jupyter's widgets trust the browser. Left alone they let it set any trait, such as a slider's
    limit, and call any class of any module by name.

    Args:
        message: A message of Jupyter's protocol.
        widgets: The page's widgets, by their ids.

    Returns:
        The message to act on, or None. What a widget may not be told becomes a request for its
        state, which puts the browser right.
    """
    try:
        kind, content = message["header"]["msg_type"], message["content"]
        if kind in _HARMLESS or (
            kind == "comm_open" and content["target_name"] in _CONTROL_CHANNELS
        ):
            return dict(message)
        if kind != "comm_msg":
            return None
        data, widget = content["data"], widgets.get(content["comm_id"])
        if widget is not None:
            data = data if _is_gesture(data, widget) else {"method": "request_state"}
        elif data["method"] == "run":
            data = {"method": "run", "args": {"path": "/", "dark": False}}
        elif data["method"] in ("app-status", "request_states"):
            data = {"method": data["method"]}
        else:
            return None
        return {**message, "content": {**content, "data": data}, "buffers": []}
    except (KeyError, TypeError, AttributeError):
        return None


def _is_gesture(data: Mapping[str, Any], widget: Any) -> bool:
    """Whether it is a click, or a value that the control offers."""
    if data["method"] == "custom":
        content = data["content"]
        return set(content) <= {"event", "data"} and bool(content.get("event") == "click")
    if data["method"] != "update" or data.get("buffer_paths"):
        return False
    return data["state"].keys() == {"v_model"} and _offers(widget, data["state"]["v_model"])


def _offers(widget: Any, value: object) -> bool:
    match type(widget).__name__:
        case "Slider":
            return type(value) is int and widget.min <= value <= widget.max
        case "Select":
            return isinstance(value, str) and value in widget.items
        case "Tabs":
            return type(value) is int and 0 <= value < len(widget.children)
        case "Checkbox" | "NavigationDrawer":
            return isinstance(value, bool)
    return False
